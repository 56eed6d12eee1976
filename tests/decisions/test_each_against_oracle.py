"""Each decision alone, in a tiny binary trial, against exact enumeration."""

import math

import pytest

from tests.support.oracle import distributions
from tests.support.oracle_check import LIMIT, NONE, check, design, rates, within
from tests.support.oracle_state import Trial

TWO = {"success": [0.35, 0.7], "n": 8, "delay": 2}
THREE = {"success": [0.4, 0.25, 0.65], "n": 6}
FOUR = {"success": [0.4, 0.25, 0.65, 0.5], "n": 5}
ANALYSIS = {"alpha": 0.4}
BOUNDS = {"looks": [2, 4], "efficacy": {"z": [1.4, 1.3, 0.9]}}
EQUIVALENCE = {"equivalence": {"difference": 0.33, "probability": [0.6, 0.55, 0.45]}}
EXPECTED = {"expected_success": {"predictive": 0.6}}
BEST = {"looks": [2, 4], "compare": "best", "efficacy": {"probability": 0.8}}


def run(scenario, settings, **analysis):
    return check(
        scenario, settings, rates([0] * len(scenario["success"])), NONE, ANALYSIS | analysis
    )


@pytest.mark.parametrize("controls", ["concurrent", "all"])
@pytest.mark.parametrize("rule", ["PBR", "RPW"])
def test_an_arm_that_joins(rule, controls):
    cell = run(THREE | {"drift": 0.3}, design(rule, joins=[0, 0, 3]), controls=controls)
    assert (cell.arms[2].opens_at.mean, cell.analysis.controls) == (3, controls)


@pytest.mark.parametrize("rule", ["DBCD", "RTS", "UCB"])
def test_arms_that_join_and_fill_within_a_block(rule):
    cell = run(FOUR, design(rule, joins=[0, 4, 0, 3], cap=1, block=4))
    assert cell.arms[3].opens_at.mean < 3


def test_an_arm_that_joins_in_the_burn_in():
    run(THREE | {"n": 7}, design("RPW", joins=[0, 0, 2], burn_in=2))


@pytest.mark.parametrize("scenario", [TWO, THREE | {"delay": 1}], ids=["two arms", "three arms"])
def test_a_full_arm_waits_for_the_final_bounds(scenario):
    stopping = BOUNDS | {"futility": {"z": [None, -1, 0.5], "difference": 0.1}, "stop_on": "all"}
    cell = run(scenario, design("FR", cap=2, stopping=stopping))
    assert cell.arms[1].full.mean > 0.5


@pytest.mark.parametrize("delay", [0, 2, 4])
def test_expected_success(delay):
    stopping = BOUNDS | EXPECTED | {"efficacy": {"z": [None, None, 0.9]}}
    cell = run(TWO | {"delay": delay}, design("FR", stopping=stopping))
    assert cell.looks[0].expected_success.mean > 0.05
    assert (cell.looks[1].expected_success_z is None) == (delay == 4)


def test_expected_success_goes_by_the_bound_before_binding_and_a_critical_value():
    spent = {"efficacy": {"spending": "pocock"}, "futility": {"z": 0, "binding": True}}
    run(TWO, design("FR", stopping=BOUNDS | EXPECTED | spent), alpha=0.1, critical_value=1.1)


@pytest.mark.parametrize("stopping", [BOUNDS, BEST], ids=["control", "best"])
def test_equivalence(stopping):
    apart = {"difference": 0.33 if stopping is BOUNDS else 0.47}
    equivalence = {"equivalence": EQUIVALENCE["equivalence"] | apart}
    cell = run(THREE, design("FR", prior=[1, 2], stopping=stopping | equivalence))
    assert cell.looks[1].equivalence.mean > 0.02


@pytest.mark.parametrize(("keep", "test"), [(1, "score"), ([2, 1, None], "fisher")])
def test_keeping_the_best(keep, test):
    cell = run(FOUR, design("FR", stopping=BOUNDS | {"keep": keep}), test=test)
    assert cell.arms[1].dropped.mean > 0.3


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        (TWO, design("TTS", block=3)),
        (TWO, design("RTS", posterior_draws=3, block=3)),
        (THREE, design("RTS", power=2, block=20, burn_in=1)),
        (THREE, design("RTS", power=7, control_share="match")),
    ],
)
def test_weighting_for_information(scenario, settings):
    run(scenario, settings | {"weighting": "information"})


@pytest.mark.parametrize(
    "settings",
    [
        {"joins": [0, 0, 2], "cap": 2, "stopping": BOUNDS | EQUIVALENCE},
        {"stopping": BOUNDS | EXPECTED | {"keep": [None, 1, None]}},
        {"stopping": BEST | {"equivalence": {"difference": 0.6, "probability": 0.62}}},
    ],
    ids=["platform", "expected success", "best"],
)
def test_null_runs_obey_every_decision(settings):
    scenario, settings, alpha = THREE | {"delay": 1}, design("FR", **settings), 0.15
    cell = run(scenario, settings, alpha=alpha, calibrate=True)

    def rejection(c):
        null = scenario | {"success": [0.4] * 3}
        trial = Trial(null, settings, rates([0] * 3), NONE, {"alpha": alpha, "critical_value": c})
        return distributions(trial)["metrics.rejection"]

    c, error = cell.analysis.critical_value, math.sqrt(alpha * (1 - alpha) / cell.replications)
    assert within(cell.calibration.rejection.mean, rejection(c), cell.replications)
    assert cell.calibration.rejection.mean <= alpha < rejection(c - 0.001)[True] + LIMIT * error
