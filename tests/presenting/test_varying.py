"""Finding the numbers in which a study's entries differ, and naming them."""

import pytest

from tests.support.figures import laid_out
from tests.support.studies import SMALL
from trialbandit.report.presenting.slices import slices
from trialbandit.report.presenting.varying import AXES, Variation
from trialbandit.report.presenting.varying_words import family_labels, number_name
from trialbandit.study.request.filters import Filters

RATES, COUNTS = {"sweep": [0.2, 0.1]}, {"sweep": [10, 5]}
NAMED = SMALL | {"arm_names": ["Placebo", "Drug"]}


def lines(study):
    """By each number's name, its families' labels and values."""
    grid, found = laid_out(study), {}
    [part] = slices(grid, Filters())
    for axis in AXES:
        for number, families in Variation(part, axis).lines.items():
            name = number_name(grid.study, number, families[0].first).name
            labels = family_labels(grid.study, families)
            found[name] = {a: b.values(number) for a, b in zip(labels, families, strict=True)}
    return found


def looking(**stopping):
    return {"designs": {"rule": "FR", "stopping": {"looks": [20]} | stopping}}


@pytest.mark.parametrize(
    ("part", "name"),
    [
        ({"scenarios": {"success": [0.3, RATES], "n": 50}}, "Success rate on Drug"),
        ({"scenarios": {"failure": [RATES, 0.05], "n": 50}}, "Failure rate on Placebo"),
        ({"scenarios": {"name": "S8", "n": {"power": RATES}}}, "Target power"),
        ({"scenarios": {"name": "S8", "n": COUNTS}}, "Sample size (n)"),
        ({"scenarios": {"name": "S8", "n": [10, 5]}}, "Sample size (n)"),
        ({"designs": {"rule": "RTS", "burn_in": COUNTS}}, "Burn-in per arm"),
        ({"designs": {"rule": "RTS", "prior": [[1, 1], [COUNTS, 1]]}}, "Prior successes on Drug"),
        ({"designs": {"rule": "RTS", "prior": [1, COUNTS]}}, "Prior failures"),
        (looking(looks=[RATES, 0.5]), "Share of n followed up at look 1"),
        (looking(futility={"z": [RATES, None]}), "Futility bound (z) at look 1"),
        ({"missingness": RATES}, "Outcomes missing on all arms"),
        ({"missingness": RATES | {"arms": "control"}}, "Outcomes missing on Placebo"),
        ({"missingness": [[0.05, RATES]]}, "Outcomes missing on Drug"),
        ({"missingness": {"on_success": RATES}}, "Successes missing on all arms"),
        ({"missingness": {"on_failure": [0, RATES]}}, "Failures missing on Drug"),
        (
            {"imputation": {"method": "anchored", "after": COUNTS}},
            "Observations before any imputation",
        ),
        ({"analysis": {"alpha": RATES}}, "Alpha"),
    ],
)
def test_a_sweep_is_found_wherever_it_stood(part, name):
    found = lines(NAMED | part)
    assert list(found) == [name]
    assert list(found[name].values()) in ([[0.1, 0.2]], [[5, 10]])


def test_several_swept_entries_are_lines_named_by_what_they_keep():
    designs = [
        "FR",
        {"rule": "RTS", "block": 4, "burn_in": {"sweep": [0, 5]}},
        {"rule": "UCB", "label": "Mine (new)", "burn_in": COUNTS},
        {"rule": "TTS", "label": "short", "burn_in": 1},
        {"rule": "TTS", "label": "long", "burn_in": 9},
    ]
    assert lines(SMALL | {"designs": designs}) == {
        "Burn-in per arm": {"RTS (block=4)": [0, 5], "Mine (new)": [5, 10], "TTS": [1, 9]}
    }


def test_entries_that_differ_in_more_than_a_number_make_no_line():
    designs = [{"rule": "RTS", "burn_in": 5}, {"rule": "RTS", "block": 5}, "TTS", "TTS"]
    study = {"scenarios": ["S1", "S2"], "designs": designs, "missingness": [0.1, [0, 0.3]]}
    assert lines(study | {"analysis": [{}, {"test": "wald", "alpha": 0.05}]}) == {}


def test_ten_thousand_crossed_entries_give_each_of_their_numbers():
    ten = {"sweep": list(range(1, 11))}
    designs = {"rule": "RTS", "burn_in": ten, "block": ten, "prior": [ten, ten]}
    [part] = slices(laid_out(SMALL | {"designs": designs, "replications": 1}), Filters())
    found = Variation(part, "designs").lines.values()
    assert [[len(family.members) for family in some] for some in found] == [[10] * 1000] * 4


PRESSURE = {"mean": [140, 135], "sd": 12, "better": "lower", "unit": "mmHg", "n": 50}
SCALE = {"values": [0, 5, 10], "probabilities": [0.2, 0.5, 0.3], "odds_ratio": [1, 2], "n": 50}
FROM_ZERO = {"sweep": [0, 5]}


@pytest.mark.parametrize(
    ("part", "name"),
    [
        ({"scenarios": PRESSURE | {"mean": [3, FROM_ZERO]}}, "Mean on Drug (mmHg)"),
        (
            {"scenarios": PRESSURE | {"drift": FROM_ZERO}},
            "Fall in the mean during the trial (mmHg)",
        ),
        (
            {"scenarios": SCALE | {"drift": FROM_ZERO}},
            "Rise in the log odds of a better score during the trial",
        ),
        ({"analysis": {"margin": FROM_ZERO}}, "Non-inferiority margin (mmHg)"),
        ({"analysis": {"missing": FROM_ZERO}}, "Stand-in for a missing outcome (mmHg)"),
        (
            {"imputation": {"method": "value", "value": [9, FROM_ZERO]}},
            "Stand-in that the rule is told on Drug (mmHg)",
        ),
        (
            {"missingness": {"on_failure": 0.2, "threshold": FROM_ZERO}},
            "Threshold for missingness (mmHg)",
        ),
    ],
)
def test_a_numeric_sweep_is_named_in_its_unit(part, name):
    found = lines(NAMED | {"scenarios": PRESSURE} | part)
    assert {key: list(families.values()) for key, families in found.items()} == {name: [[0, 5]]}


def test_a_numeric_family_is_named_by_what_it_keeps():
    scenarios = [PRESSURE | {"sd": COUNTS}, SCALE | {"odds_ratio": [1, COUNTS]}]
    assert lines(NAMED | {"scenarios": scenarios}) == {
        "Standard deviation (mmHg)": {"mean 140 vs 135, SD x, lower is better, n = 50": [5, 10]},
        "Odds ratio of a better score on Drug": {
            "scale with control mean 5.5, odds ratio 1 vs x, n = 50": [5, 10]
        },
    }


def test_no_missingness_starts_a_line_that_has_a_threshold():
    missingness = [0, {"on_failure": RATES, "threshold": 140}]
    assert lines(NAMED | {"scenarios": PRESSURE, "missingness": missingness}) == {
        "Outcomes above 140 mmHg missing on all arms": {
            "otherwise no missing outcomes": [0, 0.1, 0.2]
        }
    }
