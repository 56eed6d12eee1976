"""Anchored imputation and the analysis's options, against exact enumeration."""

import pytest

from tests.support.oracle_check import check, design, rates
from trialbandit.study.request.rules import RULES

TWO = {"success": [0.35, 0.8], "n": 5}
ANCHORED = {"method": "anchored"}


@pytest.mark.parametrize(
    ("scenario", "settings", "missingness", "imputation"),
    [
        ({"n": 8}, design("UCB"), [0, 0.5], {"after": 0}),
        ({"n": 7}, design("CB"), [0.2, 0.5], {"after": 1}),
        ({"n": 7}, design("RTS"), [0, 0.5], {"replace": False}),
        ({"success": [0, 1], "n": 12}, design("RPW"), [0.8, 0.9], {"after": 1}),
        (
            {"success": [0, 1], "n": 7, "delay": 1},
            design("RPW", burn_in=2),
            [0.5, 0.5],
            {"after": 1},
        ),
        ({"success": [1, 0], "n": 8}, design("DBCD", block=3, control_share=0.2), [0.6, 0.3], {}),
        ({"success": [0, 0.5, 1], "n": 6}, design("CB", burn_in=1), [0.5, 0.6, 0.4], {}),
    ],
    ids=["at once", "after 1", "no replacing", "the cap", "burn-in", "in a block", "three arms"],
)
def test_anchored(scenario, settings, missingness, imputation):
    check(TWO | scenario, settings, rates(missingness), ANCHORED | imputation)


@pytest.mark.parametrize(
    ("missing", "alternative"),
    [
        ("failure", "greater"),
        ("success", "less"),
        ("worst_case", "greater"),
        ("worst_case", "less"),
    ],
)
def test_what_the_analysis_counts(missing, alternative):
    analysis = {"missing": missing, "alternative": alternative, "alpha": 0.2}
    check(TWO, design("RTS"), rates([0.1, 0.2], [0.4, 0.3]), {"method": "mean"}, analysis)


@pytest.mark.parametrize("interval", ["wald", "adjusted"])
@pytest.mark.parametrize("rule", RULES)
def test_inverse_probability_weights(rule, interval):
    settings = {"ratio": [1, 2]} if rule == "PBR" else {"min_probability": 0.2}
    settings |= {"burn_in": 1} if interval == "adjusted" else {}
    analysis = {"estimator": "ipw", "interval": interval}
    scenario = TWO | {"n": 4 + settings.get("burn_in", 0), "drift": -0.3}
    check(scenario, design(rule, **settings), rates([0, 0.3]), analysis=analysis)


@pytest.mark.parametrize(
    "settings",
    [design("RTS", posterior_draws=2, min_probability=0.1), design("UCB", min_probability=0.3)],
    ids=str,
)
def test_weights_follow_posterior_draws_and_replacements(settings):
    analysis = {"estimator": "ipw", "missing": "failure"}
    check(TWO | {"n": 4}, settings, rates([0.3, 0.3]), ANCHORED, analysis)


def test_the_adjusted_interval():
    scenario = {"success": [0.1, 0.9], "n": 9}
    check(scenario, design("RTS"), rates([0, 0.2]), analysis={"interval": "adjusted"})


@pytest.mark.parametrize("periods", [1, 3])
def test_periods(periods):
    """Seven patients fill three periods unevenly."""
    analysis = {"test": "stratified", "periods": periods, "alpha": 0.2}
    scenario = {"success": [0.1, 0.5], "n": 7, "drift": 0.4}
    check(scenario, design("RPW"), rates([0, 0]), analysis=analysis)
