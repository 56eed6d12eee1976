"""The words and tables of each kind of outcome."""

import re
from pathlib import Path

import pytest

import trialbandit.report
from tests.support.figures import cells_of, laid_out
from trialbandit.report.presenting.numbers import Estimate, format_column
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.slices import slices
from trialbandit.report.presenting.tables import tables
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.scenario import Scenario

PRESSURE = {"mean": [140, 134], "sd": 12, "better": "lower", "unit": "mmHg", "n": 40}
WALKING = {"mean": [300, 330], "sd": 50, "n": 40}
GRADES = {"values": [2, 0, 1], "probabilities": [0.5, 0.25, 0.25], "odds_ratio": [1, 3], "n": 40}


def terms(*scenarios):
    return terms_of(*(Scenario(**scenario) for scenario in scenarios))


@pytest.mark.parametrize(
    ("scenarios", "noun", "gain", "said", "material"),
    [
        ([{"success": [0.3, 0.5], "n": 9}], "success rate", 0.05, "0.050 higher", 0.02),
        ([{"failure": [0.3, 0.5], "n": 9}], "failure rate", 0.05, "0.050 lower", 0.02),
        ([PRESSURE], "mean", 2.14, "2.1 mmHg lower", 0.48),
        ([PRESSURE], "mean", -2.14, "2.1 mmHg higher", 0.48),
        ([WALKING], "mean", 1234.5, "1,230 higher", 2),
        ([WALKING | {"mean": [0, 0], "sd": 1e-9}], "mean", -2.14e-10, "2.1e-10 lower", 4e-11),
        ([GRADES], "mean score", 0.25, "0.25 higher", 0.04 * 0.6875**0.5),
        ([PRESSURE, WALKING], "mean", 2, "2.0 better", 0.48),
        ([GRADES, WALKING], "mean", 2, "2.0 higher", 0.04 * 0.6875**0.5),
    ],
)
def test_a_gain_is_said_in_the_outcomes_own_terms(scenarios, noun, gain, said, material):
    own = terms(*scenarios)
    assert (own.noun, own.difference(gain)) == (noun, said)
    assert own.material_bias == pytest.approx(material, rel=1e-9, abs=0)


def test_a_threshold_belongs_to_the_better_side():
    assert terms(PRESSURE).halves(140) == (
        "outcomes of 140 mmHg or lower",
        "outcomes above 140 mmHg",
    )
    assert terms(WALKING).halves(0) == ("outcomes of 0 or higher", "outcomes below 0")


def test_a_scales_chances_are_in_the_order_of_its_values_whichever_way_is_better():
    chances = terms(GRADES | {"better": "lower"}).chances()
    assert list(chances) == ["0", "1", "2"]
    assert list(chances.values()) == [
        pytest.approx(row) for row in ([0.25, 0.5], [0.25, 0.25], [0.5, 0.25])
    ]


@pytest.mark.parametrize(
    ("mean", "sd", "text"),
    [
        (1e9 + 0.25, 1, "1000000000.25 (0.04)"),
        (1.25e-9, 1e-9, "1.25e-9 (0.04e-9)"),
        (1 + 1.25e-9, 1e-9, "1.00000000125 (0.00000000004)"),
        (1.25e12, 1e12, "1.25e12 (0.04e12)"),
    ],
)
def test_very_large_and_very_small_results_keep_their_digits(mean, sd, text):
    magnitude = terms({"mean": [mean, mean], "sd": sd, "n": 9}).magnitude
    assert format_column([Estimate(mean, 0.04 * sd)], False, magnitude) == [text]


@pytest.mark.parametrize(("better", "sign"), [("lower", -1), ("higher", 1)])
def test_a_table_has_the_estimate_less_the_truth_whichever_way_is_better(better, sign):
    study = {
        "scenarios": PRESSURE | {"better": better},
        "designs": "FR",
        # Only the worse half is lost, so the estimates are too good.
        "missingness": {"on_failure": 0.6, "threshold": 137},
        "replications": 64,
        "seed": 1,
    }
    grid = laid_out(study)
    cells = {0: cells_of(study)[0]}
    [table] = tables(grid.study, slices(grid, Filters()), cells, ["estimation"])
    assert table.headings[1] == "Bias of the mean (mmHg), control"
    assert sign * float(table.rows[0][1].split()[0]) > 2


def test_no_other_part_of_the_report_asks_which_kind_an_outcome_is():
    """It may still see whether two scenarios have the same one."""
    asks = re.compile(
        r"outcome\.(kind|family) (==|!=|in|not in) |outcomes\.(binary|numeric|normal|scale)"
        r"|(scenario|series|value)\.(success|failure|sd|odds_ratio|probabilities|better)\b"
    )
    root = Path(trialbandit.report.__file__).parent
    files = [*root.rglob("*.py"), *root.rglob("*.html")]
    found = {
        path.relative_to(root).parent.as_posix() for path in files if asks.search(path.read_text())
    }
    assert found == {"presenting/outcomes"}
