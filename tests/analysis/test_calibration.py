import math
import statistics

import numpy as np
import pytest

from tests.support.studies import one_cell
from trialbandit.engine.analysis.calibration import calibrate, grid_steps
from trialbandit.engine.trial.tally import Histogram
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

DRIFTING_NULL = {"success": [0.3, 0.3], "n": 82, "drift": 0.25}
CALIBRATE = {"calibrate": True}


def histogram(*values):
    return Histogram.of(grid_steps(np.array(values, float)))


@pytest.mark.parametrize(
    ("top", "critical"),
    [
        ([1.2341, 5], 1.235),
        ([2, 2], 2),
        ([-3, 9], 0),
        ([29.991, 40], 30),
        ([1234.5, math.inf], 1235),
        ([math.inf, math.inf], None),
    ],
)
def test_the_critical_value_is_the_smallest_that_serves_rounded_up(top, critical):
    null = histogram(*[-math.inf] * 38, *top)
    threshold = calibrate([null], 0.025)
    assert threshold.critical_value == critical
    assert threshold.rejections(null).total == sum(z > (critical or 0) for z in top) * (
        critical is not None
    )


@pytest.mark.parametrize(
    ("rule", "test"), [("RTS", "score"), ("CB", "score"), ("GI", "wald"), ("CB", "fisher")]
)
def test_the_type_one_error_holds_on_another_seed(rule, test):
    runs = 100_000
    analysis = CALIBRATE | {"test": test}
    cell = one_cell(DRIFTING_NULL, rule, analysis=analysis, replications=runs)
    reached = cell.calibration.rejection
    assert (reached.mean <= 0.025, reached.n, cell.calibration.null_success) == (True, runs, 0.3)
    assert cell.metrics.rejection.mean != reached.mean

    given = {"test": test, "critical_value": cell.analysis.critical_value}
    again = one_cell(DRIFTING_NULL, rule, analysis=given, replications=runs, seed=2)
    error = math.sqrt(2 * 0.025 * 0.975 / runs)
    assert again.metrics.rejection.mean == pytest.approx(reached.mean, abs=4 * error)
    if rule == "RTS":
        assert again.metrics.rejection.mean == pytest.approx(0.025, abs=4 * error)


def test_the_reported_critical_value_gives_the_same_rejections():
    scenario = {"success": [0.3, 0.5, 0.6], "n": 90}
    cell = one_cell(scenario, "UCB", analysis=CALIBRATE)
    given = one_cell(scenario, "UCB", analysis={"critical_value": cell.analysis.critical_value})
    for ours, theirs in [(cell.metrics, given.metrics), (cell.arms[2], given.arms[2])]:
        assert ours.rejection.mean == theirs.rejection.mean
        assert ours.rejection.mcse > theirs.rejection.mcse


def test_the_worst_null_sets_the_critical_value():
    def cell(nulls):
        return one_cell("S8", "RTS", analysis=CALIBRATE | {"null_success": nulls})

    worst = max(map(cell, (0.1, 0.5, 0.9)), key=lambda cell: cell.analysis.critical_value)
    together = cell([0.1, 0.5, 0.9])
    assert (together.analysis, together.calibration) == (worst.analysis, worst.calibration)


def test_nothing_rejects_where_no_finite_value_serves():
    cell = one_cell({"success": [0.5, 0.9], "n": 2}, "FR", analysis=CALIBRATE | {"test": "wald"})
    assert (cell.analysis.critical_value, cell.metrics.rejection.mean) == (None, 0)


@pytest.mark.parametrize("rule", ["RTS", "FR", "CB"])
def test_the_mcse_matches_the_spread_across_seeds(rule):
    scenario, seeds = {"success": [0.3, 0.55], "n": 82}, 300
    powers = [
        one_cell(scenario, rule, analysis=CALIBRATE, replications=4000, seed=seed).metrics.rejection
        for seed in range(seeds)
    ]
    reported = math.sqrt(statistics.mean(power.mcse**2 for power in powers))
    spread = statistics.stdev(power.mean for power in powers)
    assert spread / reported == pytest.approx(1, abs=4 / math.sqrt(2 * seeds))


def test_cells_share_nulls_and_nulls_count_as_work():
    scenarios = [{"success": [0.3, p], "n": [50, 100]} for p in (0.4, 0.5, 0.6)]
    study = {"scenarios": scenarios, "designs": ["FR", "UCB"], "analysis": CALIBRATE}
    grid = read_study(study, Limits())
    assert (grid.cells, grid.runs, grid.patients) == (12, 16, 4 * 2 * 150 * 10_000)
