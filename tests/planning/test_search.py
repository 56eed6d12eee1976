import math
from statistics import NormalDist

import numpy as np
import pytest

from tests.support.studies import in_random_order, one_cell
from trialbandit.engine.planning import search
from trialbandit.engine.planning.chunks import count_patients
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.search import FITTED_TRIES, MOST_EFFORT

SUCCESS = [0.3, 0.5]
STOPPING = {"looks": [0.5], "efficacy": {"spending": "pocock"}, "futility": {"z": [0.5, None]}}
DESIGNS = {"fixed": "FR", "adaptive": "UCB", "stopping": {"rule": "FR", "stopping": STOPPING}}
quantile = NormalDist().inv_cdf


def sized(design="FR", success=SUCCESS, n=None, **study):
    return one_cell({"success": success, "n": {"power": 0.9} | (n or {})}, design, **study)


@pytest.mark.parametrize("calibrate", [False, True])
@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_size_found_has_the_power_and_is_a_plain_studys_cell(design, calibrate):
    analysis = {"calibrate": calibrate}
    cell = sized(design, analysis=analysis)
    plain = {"success": SUCCESS, "n": cell.scenario.n}
    assert cell.model_copy(update={"search": None}) == one_cell(plain, design, analysis=analysis)
    again = one_cell(plain, design, analysis=analysis, seed=2, replications=100_000)
    assert again.metrics.power.mean == pytest.approx(0.9, abs=0.015)
    found, sizes = cell.search, [tried.n for tried in cell.search.tried]
    assert found.reached
    assert found.n_low <= cell.scenario.n <= found.n_high
    assert sizes == sorted({*sizes, cell.scenario.n})


@pytest.mark.parametrize(("p0", "p1"), [(0.3, 0.5), (0.1, 0.2), (0.8, 0.9)])
def test_fixed_randomisation_needs_the_textbooks_size(p0, p1):
    pooled = math.sqrt((p0 + p1) * (1 - (p0 + p1) / 2))
    apart = math.sqrt(p0 * (1 - p0) + p1 * (1 - p1))
    textbook = 2 * ((quantile(0.975) * pooled + quantile(0.9) * apart) / (p1 - p0)) ** 2
    assert sized(success=[p0, p1]).scenario.n == pytest.approx(textbook, rel=0.03)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_interval_covers_the_true_size(design):
    """The true size is from a hundred times the replications, so its own error hardly counts."""
    seeds, near = 150, sized(design).scenario.n
    sizes = [round(near * share) for share in (0.92, 0.96, 1, 1.04, 1.08)]
    powers = [
        one_cell({"success": SUCCESS, "n": n}, design, replications=100_000, seed=0).metrics.power
        for n in sizes
    ]
    line = np.polyfit([quantile(power.mean) for power in powers], np.sqrt(sizes), 1)
    truth = np.polyval(line, quantile(0.9)) ** 2
    found = [sized(design, replications=1000, seed=seed).search for seed in range(1, seeds + 1)]
    covered = sum(each.n_low <= truth <= each.n_high for each in found) / seeds
    assert covered >= 0.95 - 3.5 * math.sqrt(0.95 * 0.05 / seeds)
    # An interval can cover by being wide. Its width must be what the answers' spread implies.
    width = np.mean([each.n_high - each.n_low for each in found])
    spread = np.std([(each.n_high + each.n_low) / 2 for each in found], ddof=1)
    assert width / (2 * 1.96 * spread) < 1.1 + 3.5 / math.sqrt(2 * seeds)


def test_the_interval_covers_the_true_size_where_the_curve_is_shallow_and_bends():
    """The curve is like GI's, whose power creeps up by 0.04 from n = 300 to 1,000."""
    seeds, truth, random = 200, 550, np.random.default_rng(1)
    request = {"success": [0.3, 0.6], "n": {"power": 0.3, "max": 1000}}
    grid = read_study({"scenarios": request, "designs": "FR"}, Limits())

    def measure(sizes, runs, share):
        yield
        powers = (NormalDist().cdf(quantile(0.3) + 50 / truth - 50 / n) for n in sizes)
        rates = (random.binomial(runs, power) / runs for power in powers)
        return [search.Point(n, runs, rate, None) for n, rate in zip(sizes, rates, strict=True)]

    def answers():
        for _ in range(seeds):
            finder = search.Finder(grid.trial(0), grid.sections[0].search, 10_000, measure)
            yield (yield from finder.find())

    covered = np.mean([found.low <= truth <= found.high for found in answers() if found])
    assert covered >= 0.95 - 3.5 * math.sqrt(0.95 * 0.05 / seeds)


@pytest.mark.parametrize("design", [*DESIGNS.values(), "CB", "GI"], ids=str)
def test_a_search_costs_at_most_ten_times_its_final_cell(design):
    scenario = {"success": [0.3, 0.6], "n": {"power": 0.8, "max": 1000}}
    study = {"scenarios": scenario, "designs": design, "replications": 4000, "seed": 1}
    grid = read_study(study, Limits())
    [cell], _, done = in_random_order(grid, seed=1)
    assert sum(count_patients(grid, chunk) for chunk in done) <= 10 * cell.scenario.n * 4000


def test_the_limits_count_the_most_that_a_search_can_cost():
    stages = search.PILOT, search.WIDE, search.CLOSE
    assert sum(stage.most_rounds * stage.sizes for stage in stages) + 1 == FITTED_TRIES
    # With few replications, no size gets less than a quarter of them.
    assert sum(s.most_rounds * s.sizes * max(s.effort, 1 / 4) for s in stages) + 1 <= MOST_EFFORT


def test_few_replications_do_not_send_the_size_far_off():
    """The sizes close to the answer then often show no rise in power."""
    found = [sized(n={"power": 0.8}, replications=200, seed=seed) for seed in range(100)]
    assert all(186 / 2 < cell.scenario.n < 186 * 2 for cell in found)


def test_a_target_out_of_reach_gives_the_largest_size():
    cell = sized("CB", n={"max": 700}, replications=2000)
    assert (cell.scenario.n, cell.search.reached, cell.search.n_high) == (700, False, None)
    assert cell.metrics.power.mean < 0.9


def test_the_step_and_the_smallest_size_are_kept_to():
    assert sized(n={"step": 40}, replications=2000).scenario.n in (240, 280)
    cell = sized(n={"min": 600}, replications=2000)
    assert (cell.scenario.n, cell.search.reached, cell.search.n_low) == (600, True, 600)
    assert sized({"rule": "FR", "burn_in": 300}, replications=2000).scenario.n == 600
    assert sized(n={"min": 90, "max": 90}, replications=200).scenario.n == 90


@pytest.mark.parametrize("replications", [1, 7, 100])
@pytest.mark.parametrize("success", [[0, 1], [0.3, 0.5], [0.5, 0.5001]])
@pytest.mark.parametrize("power", [0.001, 0.9, 0.99999])
def test_extreme_searches_end_within_their_range(power, success, replications):
    cell = sized(success=success, n={"power": power, "max": 400}, replications=replications)
    assert all(2 <= tried.n <= 400 for tried in cell.search.tried)
    assert not cell.search.reached or cell.search.n_low <= cell.scenario.n <= cell.search.n_high
