"""Every metric of the engine, against exact enumeration."""

import math
import random

import pytest

from tests.support.oracle import Oracle
from tests.support.studies import one_cell
from trialbandit.request.design import RULES
from trialbandit.request.imputation import METHODS

REPLICATIONS = 200_000
# Of the 10,000 or so comparisons here, chance alone would take one past this once in 2,500 seeds.
LIMIT = 5.5


def design(rule, **settings):
    """A small discount keeps the oracle's own Gittins indices quick."""
    return {"rule": rule, **({"discount": 0.75} if rule in ("GI", "RGI") else {}), **settings}


def rates(on_success, on_failure=None):
    return {"on_success": on_success, "on_failure": on_failure or on_success}


def check(scenario, design, missingness, imputation, analysis=None):
    cell = one_cell(
        scenario, design, missingness, imputation, analysis=analysis, replications=REPLICATIONS
    )
    exact = Oracle(scenario, design, missingness, imputation, analysis).distributions()
    ours = dict(cell.metrics) | {
        f"{k}.{name}": metric
        for k, arm in enumerate(cell.arms)
        for name, metric in arm
        if metric and name != "predicted_bias"
    }
    assert set(exact) >= {path for path, metric in ours.items() if metric.n}
    for path, distribution in exact.items():
        metric = ours[path]
        defined = sum(distribution.values())
        mean = sum(value * mass for value, mass in distribution.items()) / defined
        variance = sum((value - mean) ** 2 * mass for value, mass in distribution.items()) / defined
        assert within(metric.mean, mean, variance, metric.n, max(map(abs, distribution))), path
        share = metric.n / REPLICATIONS
        assert within(share, defined, abs(defined * (1 - defined)), REPLICATIONS, 1), path


def within(estimate, truth, variance, n, largest):
    """Monte Carlo error, and a few replications' worth for events too rare to look normal."""
    rare = 3 * largest / n if variance > 1e-20 else 0
    return abs(estimate - truth) <= LIMIT * math.sqrt(variance / n) + rare + 1e-9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_and_imputation(rule, method):
    check({"success": [0.35, 0.8], "n": 6}, design(rule), rates([0.2, 0.45]), {"method": method})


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
    ],
    ids=str,
)
def test_parameters_and_priors(settings):
    imputation = {"method": "mean", "initial": 0.9}
    check({"success": [0.35, 0.8], "n": 6}, settings, rates([0.2, 0.45]), imputation)


OPTIONS = {
    "three arms": ({"success": [0.3, 0.8, 0.5], "n": 5}, {}, rates([0.1, 0, 0.4])),
    "burn_in": ({}, {"burn_in": 1}, None),
    "block": ({}, {"block": 2}, None),
    "min_probability": ({}, {"min_probability": 0.3}, None),
    "delay": ({"delay": 2}, {}, None),
    "drift": ({"drift": -0.3}, {}, None),
    "by outcome": ({}, {}, rates([0.1, 0], [0.5, 0.3])),
}


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("rule", RULES)
def test_each_option_alone(rule, option):
    scenario, settings, missingness = OPTIONS[option]
    check(
        {"success": [0.35, 0.8], "n": 5} | scenario,
        design(rule, **settings, **({"points": 5, "sigma": 0.4} if rule == "RandUCB" else {})),
        missingness or rates([0.2, 0.45]),
        {"method": "none"},
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_mixes(seed):
    pick = random.Random(seed).choice
    rule, K = list(RULES)[seed % 10], (2, 3, 3, 4)[seed // 10]
    scenario = {
        "success": [pick([0.2, 0.45, 0.7]) for _ in range(K)],
        "n": {2: 6, 3: 5, 4: 4}[K],
        "delay": pick([0, 1, 2]),
        "drift": pick([0, 0.3, -0.2]),
    }
    settings = {
        "burn_in": pick([0, 1]) if K < 4 else 0,
        "block": pick([1, 2, 3]),
        "min_probability": pick([0, 0.1, 0.22]),
        "prior": [[pick([1, 2]), pick([1, 3])] for _ in range(K)],
        **{"FR": {"ratio": [8, 1, 3, 2][:K]}, "RandUCB": {"points": 4, "sigma": 0.5}}.get(rule, {}),
    }
    check(
        scenario,
        design(rule, **settings),
        rates(*([pick([0, 0.2, 0.5]) for _ in range(K)] for _ in range(2))),
        {"method": pick(list(METHODS))},
        {"test": pick(["score", "wald", "fisher"]), "alternative": "two_sided", "alpha": 0.4},
    )


@pytest.mark.parametrize("alternative", ["greater", "less", "two_sided"])
@pytest.mark.parametrize("test", ["score", "wald", "fisher", "posterior"])
def test_rejection_rates(test, alternative):
    """An alpha of 1/20 is a p-value of small tables, so exact ties are met."""
    analysis = {"test": test, "alternative": alternative, "alpha": 0.05}
    success = [0.2, 0.8] if alternative == "greater" else [0.8, 0.3]
    check(
        {"success": success, "n": 9}, design("RPW"), rates([0.1, 0.1]), {"method": "none"}, analysis
    )
