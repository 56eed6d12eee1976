"""Spending of both kinds, prediction and Dunnett's level, beside the oracle and beside theory."""

import math
import random

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from tests.support import oracle_looks
from tests.support.oracle_spending import shares
from tests.support.oracle_state import Trial
from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.trial.schedule import schedule
from trialbandit.errors import LimitError
from trialbandit.numerics import paths, spending
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

FUNCTIONS = [
    {"spending": "obrien_fleming"},
    {"spending": "pocock"},
    {"spending": "kim_demets", "gamma": 0.4},
    {"spending": "kim_demets", "gamma": 3},
    {"spending": "hwang_shih_decani", "gamma": -10},
    {"spending": "hwang_shih_decani", "gamma": 0},
    {"spending": "hwang_shih_decani", "gamma": 2},
]
OBRIEN_FLEMING, POCOCK = FUNCTIONS[:2]
BETA = POCOCK | {"power": 0.9}


def study(stopping, arms=2, n=400, analysis=None, **design):
    design = {"rule": "FR", **design} | ({"stopping": stopping} if stopping else {})
    scenario = {"success": [0.3] * arms, "n": n}
    return {"scenarios": scenario, "designs": design, "analysis": analysis or {}}


def planned(given):
    return schedule(read_study(given, Limits()).trial(0))


def mixed(pick):
    skips = [[], [], [0], [1], [2], [0, 1], [0, 1, 2]]
    spent = pick(FUNCTIONS) | {"skip": pick(skips)}
    futility = pick(
        [
            pick(FUNCTIONS) | {"skip": pick(skips), "power": pick([0.5, 0.8, 0.95])},
            pick(FUNCTIONS) | {"power": 0.9},
            {"predictive": pick([0.1, [0.05, None, 0.2, None]])},
            {"conditional_power": pick([0.1, [None, 0.2, 0.1, None]])},
            {"conditional_power": 0.2, "power": pick([0.5, 0.9])},
            {"z": [0, None, 0.5, None]},
        ]
    )
    stopping = {
        "looks": pick([[100, 170, 300], [0.4, 0.6, 0.9]]),
        "futility": futility | {"binding": pick([False, True])},
    }
    if efficacy := pick([spent, spent, spent, {"z": [3, None, 3, 2.1]}, None]):
        stopping["efficacy"] = efficacy
    analysis = {"multiplicity": pick(["bonferroni", "none", "dunnett"])}
    analysis |= pick([{}, {"alpha": 0.1}, {"superior_by": 0.05}, {"critical_value": 3.2}])
    arms = pick([2, 3, 5])
    design = pick([{}, {"ratio": [3, 1, 2, 2, 5][:arms]}])
    design |= pick([{}, {"control_share": pick([0.5, "sqrt", "match"])}])
    return study(stopping, arms, analysis=analysis, **design)


def assert_agrees_with_the_oracle(given):
    ours, trial = planned(given), Trial(*list(given.values())[:2], {}, {}, given["analysis"])
    _, _, efficacy, futility, *_ = zip(*oracle_looks.schedule(trial), strict=True)
    assert ours.efficacy == pytest.approx(efficacy, abs=1e-7)
    assert ours.futility == pytest.approx(futility, abs=1e-7)


@pytest.mark.parametrize("seed", range(80))
def test_random_mixes_agree_with_the_oracle(seed):
    assert_agrees_with_the_oracle(mixed(random.Random(seed).choice))


@pytest.mark.parametrize("function", FUNCTIONS, ids=str)
def test_two_sided_spending_with_a_skipped_look_agrees_with_the_oracle(function):
    stopping = {"looks": [100, 200, 300], "efficacy": function | {"skip": [1]}}
    analysis = {"alternative": "two_sided", "alpha": 0.2, "multiplicity": "dunnett"}
    assert_agrees_with_the_oracle(study(stopping, 4, analysis=analysis, ratio=[1, 9, 2, 2]))


def test_a_skipped_look_is_one_that_is_not_taken():
    skipping = planned(study({"looks": [1, 100, 399], "efficacy": POCOCK | {"skip": [0, 2]}}))
    first, final = planned(study({"looks": [100], "efficacy": POCOCK})).efficacy
    assert skipping.efficacy == pytest.approx([None, first, None, final], abs=2e-8)


@pytest.mark.parametrize("function", FUNCTIONS, ids=str)
def test_an_alpha_next_to_one_is_spent_at_every_look(function):
    given = study({"looks": [1, 2, 399], "efficacy": function}, analysis={"alpha": 1 - 1e-16})
    bounds = planned(given).efficacy
    assert (len(bounds), min(bounds) < -3) == (4, True)


def test_brownian_paths_spend_alpha_and_beta_as_a_binding_design_says():
    t, count, efficacy = np.array([0.25, 0.5, 0.75, 1]), 10**6, FUNCTIONS[3] | {"skip": [0]}
    stopping = {
        "looks": [100, 200, 300],
        "efficacy": efficacy,
        "futility": BETA | {"binding": True},
    }
    found, beta = planned(study(stopping)), shares(BETA, 0.1, t)
    noise = np.random.default_rng(1).normal(0, 0.5, (count, 4)).cumsum(axis=1) / np.sqrt(t)
    upper = np.nan_to_num(np.array(found.efficacy, float), nan=np.inf)
    lower = np.array([*found.futility[:-1], upper[-1]])

    def endings(drift):
        z = noise + drift * np.sqrt(t)
        first = ((z > upper) | (z <= lower)).argmax(axis=1)
        high = (z > upper)[np.arange(count), first]
        return (np.bincount(first[side], minlength=4) / count for side in (high, ~high))

    rejecting, _ = endings(0)
    _, failing = endings((lower[0] - norm.ppf(beta[0])) / math.sqrt(t[0]))
    for seen, share in zip(
        [*rejecting, *failing], [*shares(efficacy, 0.025, t), *beta], strict=True
    ):
        assert seen == pytest.approx(share or 0, abs=4 * math.sqrt((share or 0) / count))


@pytest.mark.parametrize("alternative", ["greater", "two_sided"])
def test_dunnetts_critical_value_holds_alpha_for_correlated_normals(alternative):
    analysis, w = {"multiplicity": "dunnett", "alternative": alternative}, np.array([1, 4])
    [c] = planned(study(None, 3, analysis=analysis, ratio=[2, *w.tolist()])).efficacy
    rho, low = np.sqrt(w / (w + 2)).prod(), -c if alternative == "two_sided" else -np.inf
    inside = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([c, c], lower_limit=[low, low])
    assert 1 - inside == pytest.approx(0.025, abs=1e-8)


@pytest.mark.parametrize(("ratio", "comparisons"), [([1e6, 1e-6, 1e-6], 2), ([1e-6, 1e6, 1e6], 1)])
def test_dunnett_lies_between_independent_comparisons_and_identical_ones(ratio, comparisons):
    [c] = planned(study(None, 3, analysis={"multiplicity": "dunnett"}, ratio=ratio)).efficacy
    assert norm.cdf(c) ** comparisons == pytest.approx(0.975, abs=1e-7)


@pytest.mark.parametrize(
    "futility", [BETA, {"predictive": 0.2}, {"conditional_power": 0.2}], ids=str
)
def test_a_critical_value_leaves_futility_where_it_was(futility):
    stopping = {"looks": [100, 200], "efficacy": OBRIEN_FLEMING, "futility": futility}
    rescaled = planned(study(stopping, analysis={"critical_value": 2.5}))
    assert (rescaled.futility, rescaled.efficacy[-1]) == (planned(study(stopping)).futility, 2.5)


def test_beta_spending_counts_against_the_limit_for_each_drift_that_it_tries():
    stopping = {"looks": {"every": 1}, "efficacy": POCOCK}
    assert read_study(study(stopping), Limits()).cells == 1
    with pytest.raises(LimitError, match=r"^/designs/stopping/looks: .*MAX_SPENDING_STEPS"):
        read_study(study(stopping | {"futility": BETA}), Limits())


@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("futility", [BETA, {"predictive": 0.1}], ids=str)
def test_usual_designs_are_accepted_without_working_anything_out(monkeypatch, futility, binding):
    monkeypatch.delattr(spending, "spending_bounds")
    monkeypatch.delattr(spending, "beta_spending_bounds")
    monkeypatch.delattr("trialbandit.numerics.dunnett.dunnett_level")
    stopping = {"looks": [0.3, 0.6], "efficacy": OBRIEN_FLEMING}
    stopping["futility"] = futility | {"binding": binding}
    ratio = [{"sweep": {"from": 1, "to": 100, "by": 1}}, 1, 1]
    given = study(stopping, 3, analysis={"multiplicity": "dunnett"}, ratio=ratio)
    assert read_study(given, Limits()).cells == 100


def test_beta_spending_is_cancelled_between_looks(monkeypatch):
    trial = read_study(study({"looks": {"every": 7}, "futility": BETA}), Limits()).trial(0)
    cancellation, looks, go_on = Cancellation(), [], paths.Paths.go_on

    def cancelling(*arguments):
        looks.append(arguments)
        cancellation.request()
        return go_on(*arguments)

    monkeypatch.setattr(paths.Paths, "go_on", cancelling)
    with pytest.raises(Cancelled):
        schedule(trial, cancellation.check)
    assert len(looks) == 1
