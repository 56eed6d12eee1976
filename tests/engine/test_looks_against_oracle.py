"""Trials with looks, against exact enumeration. The bounds are low, so tiny trials cross them."""

import math

import pytest

from tests.support.oracle import distributions
from tests.support.oracle_check import LIMIT, NONE, check, design, rates, within
from tests.support.oracle_state import Trial
from trialbandit.study.request.outcomes.binary import TESTS
from trialbandit.study.request.rules import RULES

TWO = {"success": [0.35, 0.7], "n": 6}
THREE = {"success": [0.4, 0.25, 0.65], "n": 6}
CONTROL = {"looks": [3, 4], "efficacy": {"z": [1.4, None, 0.9]}, "futility": {"z": 0}}
BEST = {
    "looks": [2, 4],
    "compare": "best",
    "efficacy": {"probability": [0.9, 0.8, 0.6]},
    "futility": {"probability": 0.22},
}
LOST = {2: rates([0.2, 0.3]), 3: rates([0, 0, 0.25])}


@pytest.mark.parametrize("stopping", [CONTROL, BEST], ids=["control", "best"])
@pytest.mark.parametrize("rule", RULES)
def test_two_arms(rule, stopping):
    check(TWO, design(rule, stopping=stopping), LOST[2])


@pytest.mark.parametrize("stopping", [CONTROL | {"stop_on": "all"}, BEST], ids=["control", "best"])
@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "DP"])
def test_a_rule_goes_on_once_an_arm_has_closed(rule, stopping):
    cell = check(THREE, design(rule, stopping=stopping), LOST[3], analysis={"test": "wald"})
    assert cell.arms[1].dropped.mean > 0.1


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ({"delay": 2, "n": 7}, design("RPW", initial_balls=[2, 4, 0.2], added_balls=3)),
        ({"delay": 2, "n": 5}, design("DBCD")),
        ({"delay": 9, "n": 5}, design("UCB")),
        ({"n": 7}, design("CB", burn_in=2)),
        ({"n": 7}, design("RTS", block=7)),
        ({"n": 7}, design("ERADE", block=2)),
        ({}, design("RTS", control_share="sqrt", min_probability=0.2)),
        ({}, design("RBI", control_share="match", min_probability=0.1)),
        ({}, design("FR", ratio=[1, 5, 2], min_probability=0.3)),
        ({"n": 7}, design("PBR", ratio=[1, 2, 1], repeats=[1, 2])),
    ],
    ids=str,
)
def test_timing_and_shares(scenario, settings):
    stopping = CONTROL | {"looks": [2, 3], "stop_on": "all"}
    check(THREE | scenario, settings | {"stopping": stopping}, rates([0, 0, 0]))


@pytest.mark.parametrize(
    "settings",
    [design("FR", ratio=[2, 1, 2]), design("FR", burn_in=2), design("PBR", repeats=[1, 2])],
    ids=str,
)
def test_shrinking(settings):
    stopping = CONTROL | {"looks": [2, 4], "shrink": True, "stop_on": "all"}
    scenario = THREE | {"delay": 1, "drift": 0.3}
    check(scenario, settings | {"stopping": stopping}, rates([0, 0, 0]))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("alternative", ["greater", "less", "two_sided"])
def test_each_test_at_each_look(test, alternative):
    """Fisher's p is often exactly 1/2, 1/10 or 1, and other statistics exactly 0."""
    stopping = {"looks": {"every": 2, "first": 3}, "efficacy": {"probability": 0.9}}
    stopping |= {} if alternative == "two_sided" else {"futility": {"probability": 0.5}}
    analysis = {"test": test, "alternative": alternative}
    analysis |= {"periods": 2} if test == "stratified" else {}
    check(TWO, design("FR", stopping=stopping), rates([0, 0.2]), analysis=analysis)


@pytest.mark.parametrize("test", ["score", "wald", "posterior"])
@pytest.mark.parametrize(("margin", "difference"), [(0, 0.25), (0.2, None), (0.2, 0), (0, -0.3)])
def test_margins_and_differences(test, margin, difference):
    futility = {"z": -0.3} | ({} if difference is None else {"difference": difference})
    settings = design("FR", stopping=CONTROL | {"futility": futility})
    check(TWO, settings, rates([0, 0]), analysis={"test": test, "margin": margin})


@pytest.mark.parametrize("test", ["score", "wald", "posterior"])
def test_superiority_by_a_margin(test):
    settings = design("FR", stopping=CONTROL | {"futility": {"z": -0.3}})
    check(TWO, settings, rates([0, 0]), analysis={"test": test, "superior_by": 0.2})


@pytest.mark.parametrize(
    ("stopping", "analysis"),
    [
        ({}, {"alpha": 0.2}),
        ({"looks": [0.25, 0.75], "futility": {"z": [None, 0, 0.5]}}, {"alpha": 0.2}),
        ({"looks": [3], "futility": {"z": 0}}, {"critical_value": 0.5}),
        (CONTROL, {"critical_value": 1.3}),
        (CONTROL | {"efficacy": {"z": [1, 1, None]}}, {"missing": "worst_case"}),
        (BEST, {"critical_value": 0.15, "alternative": "less", "missing": "success"}),
        (BEST | {"efficacy": {"z": [0, None, 0]}, "futility": {"z": [None, 0, None]}}, {}),
    ],
    ids=str,
)
def test_bounds(stopping, analysis):
    check(TWO, design("RPW", stopping=stopping), LOST[2], {"method": "mean"}, analysis)


def test_tied_arms_share_the_selection_and_tied_leaders_stay():
    scenario, settings = {"success": [0.1, 0.8, 0.8], "n": 6}, design("PBR", repeats=[1])
    check(scenario, settings | {"stopping": CONTROL}, rates([0, 0, 0]))
    stopping = BEST | {"looks": [3, 4], "futility": {"probability": 0.5}}
    check(scenario, settings | {"stopping": stopping}, rates([0, 0, 0]))


@pytest.mark.parametrize("compare", [CONTROL, BEST], ids=["control", "best"])
@pytest.mark.parametrize("success", [[0.4, 0.25, 0.65], [0.4, 0.25, 0.65, 0.5]], ids=len)
def test_raw_thompson_sampling_that_is_updated_at_looks_only(success, compare):
    """The engine integrates afresh for so large a block."""
    settings = design("RTS", block=100, stopping=compare | {"looks": [2, 3]})
    check({"success": success, "n": 5}, settings, rates([0] * len(success)))


@pytest.mark.parametrize("binding", [False, True])
def test_spent_bounds(binding):
    bounds = {"efficacy": {"spending": "pocock"}, "futility": {"z": 0.3, "binding": binding}}
    check(TWO, design("RPW", stopping=CONTROL | bounds), rates([0, 0]), analysis={"alpha": 0.2})


@pytest.mark.parametrize(
    ("scenario", "stopping", "analysis"),
    [
        (TWO | {"drift": 0.2}, CONTROL, {}),
        (TWO, CONTROL | {"futility": {"z": 0, "binding": True}}, {"margin": 0.2}),
        (TWO, CONTROL | {"futility": {"predictive": 0.2, "binding": True}}, {"superior_by": 0.2}),
        (THREE, CONTROL | {"stop_on": "all"}, {}),
        (THREE, CONTROL | {"futility": {"z": 0, "binding": True}}, {}),
        (THREE, BEST | {"futility": {"probability": 0.15}}, {}),
    ],
    ids=["not binding", "binding, margin", "superior", "three arms", "three arms, binding", "best"],
)
def test_calibration_finds_the_smallest_critical_value_that_serves(scenario, stopping, analysis):
    K, alpha = len(scenario["success"]), 0.25
    analysis = analysis | {"alpha": alpha, "calibrate": True}
    cell = check(scenario, design("RPW", stopping=stopping), rates([0] * K), analysis=analysis)

    control = scenario["success"][0]
    gain = analysis.get("superior_by", 0) - analysis.get("margin", 0)
    null = scenario | {"success": [control] + [control + gain] * (K - 1)}
    if not (stopping["futility"].get("binding") or stopping.get("compare")):
        stopping = stopping | {"futility": {"z": None}}

    def rejection(c):
        settings, given = design("RPW", stopping=stopping), analysis | {"critical_value": c}
        return distributions(Trial(null, settings, rates([0] * K), NONE, given))[
            "metrics.rejection"
        ]

    c, error = cell.analysis.critical_value, math.sqrt(alpha * (1 - alpha) / cell.replications)
    assert within(cell.calibration.rejection.mean, rejection(c), cell.replications)
    assert cell.calibration.rejection.mean <= alpha < rejection(c - 0.001)[True] + LIMIT * error
