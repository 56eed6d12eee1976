"""Every metric of the engine, against exact enumeration."""

import pytest

from tests.support.oracle_check import check, design, rates
from trialbandit.study.request.outcomes.binary import METHODS, TESTS
from trialbandit.study.request.rules import RULES


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_and_imputation(rule, method):
    check({"success": [0.35, 0.8], "n": 5}, design(rule), rates([0.2, 0.45]), {"method": method})


@pytest.mark.parametrize(
    "settings",
    [
        design("FR", ratio=[1, 3]),
        design("TTS", posterior_draws=3),
        design("RTS", posterior_draws=5, power=0.5, block=2, min_probability=0.1),
        design("RTS", power=2.5, prior=[[2, 1], [1, 3]]),
        design("RTS", power=0),
        design("RPW", initial_balls=[0.5, 2], added_balls=3),
        design("CB", prior=[[0.1, 0.2], [1.1, 2.2]]),
        design("GI", prior=[[0.5, 0.5], [2, 1]], discount=0.6),
        design("UCB", prior=[0.3, 2.5]),
        design("RandUCB", points=4, lower=-0.5, upper=2, sigma=1),
        design("PBR", ratio=[1, 2], repeats=[1, 3, 1]),
        design("PBR", repeats=[1, 2], burn_in=1, block=3),
        design("DBCD", target="Neyman", gamma=5, prior=[0.5, 2]),
        design("DBCD", target="urn", gamma=0),
        design("DBCD", count="outcomes", gamma=0.5, block=2),
        design("ERADE", target="urn", alpha=0, count="outcomes"),
        design("ERADE", target="Neyman", alpha=0.8, prior=[[0.5, 3], [1, 1]]),
        design("FLGI", block=4, prior=[[0.5, 0.5], [2, 1]]),
        design("DP", prior=[[0.5, 0.6], [3, 2.5]]),
        design("DP", prior=[[1, 1], [5, 4]], min_probability=0.2),
    ],
    ids=str,
)
def test_parameters_and_priors(settings):
    imputation = {"method": "mean", "initial": 0.9}
    check({"success": [0.35, 0.8], "n": 6}, settings, rates([0, 0.45]), imputation)


THREE = {"success": [0.3, 0.8, 0.5], "n": 5}
OPTIONS = {
    "three arms": (THREE, {}, rates([0.1, 0, 0.4])),
    "burn_in": ({}, {"burn_in": 1}, None),
    "block": ({}, {"block": 2}, None),
    "min_probability": ({}, {"min_probability": 0.3}, None),
    "delay": ({"delay": 2}, {}, None),
    "drift": ({"drift": -0.3}, {}, None),
    "by outcome": ({}, {}, rates([0.1, 0], [0.5, 0.3])),
    "control_share": (THREE, {"control_share": 0.2, "min_probability": 0.25}, rates([0, 0, 0.3])),
    "sqrt": (THREE, {"control_share": "sqrt"}, rates([0, 0, 0.3])),
    "match": (THREE, {"control_share": "match", "min_probability": 0.2}, rates([0, 0, 0.3])),
}


@pytest.mark.parametrize(
    ("rule", "option"),
    [
        (rule, option)
        for rule in RULES
        for option, (scenario, settings, _) in OPTIONS.items()
        if not (rule == "DP" and scenario is THREE)
        and not (rule == "PBR" and {"min_probability", "control_share"} & set(settings))
    ],
)
def test_each_option_alone(rule, option):
    scenario, settings, missingness = OPTIONS[option]
    scenario = {"success": [0.35, 0.8], "n": 5} | scenario
    check(scenario, design(rule, **settings), missingness or rates([0.2, 0.45]))


@pytest.mark.parametrize("share", [0.3, "sqrt", "match"])
@pytest.mark.parametrize("settings", [design("RTS", posterior_draws=2), design("DP")], ids=str)
def test_a_protected_control_leaves_one_experimental_arm_no_choice(settings, share):
    check({"success": [0.8, 0.2], "n": 5}, settings | {"control_share": share}, rates([0, 0]))


def test_failure_in_place_of_success():
    check({"failure": [0.6, 0.15], "n": 5, "drift": 0.1}, design("RPW"), rates([0, 0.2], [0.4, 0]))


@pytest.mark.parametrize("alternative", ["greater", "less", "two_sided"])
@pytest.mark.parametrize("test", TESTS)
def test_rejection_rates(test, alternative):
    """An alpha of 1/20 is a p-value of small tables, so exact ties are met."""
    analysis = {"test": test, "alternative": alternative, "alpha": 0.05}
    analysis |= {"periods": 2, "alpha": 0.15} if test == "stratified" else {}
    scenario = {"success": [0.2, 0.8] if alternative == "greater" else [0.8, 0.3]}
    scenario["n"] = 6 if test == "stratified" else 9
    check(scenario, design("RTS"), rates([0, 0.1]), analysis=analysis)


@pytest.mark.parametrize("test", ["score", "wald", "posterior"])
@pytest.mark.parametrize("success", [[0.7, 0.6], [0.7, 0.45]], ids=["within", "on the margin"])
def test_a_margin(test, success):
    analysis = {"test": test, "margin": 0.25, "alpha": 0.2}
    check({"success": success, "n": 7}, design("RPW"), rates([0.1, 0]), analysis=analysis)
