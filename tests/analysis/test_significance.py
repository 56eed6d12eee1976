import ctypes
from types import SimpleNamespace

import numpy as np
import pytest
from statsmodels.stats.contingency_tables import StratifiedTable
from statsmodels.stats.proportion import confint_proportions_2indep

from tests.support.reference import one_sided_statistic
from tests.support.studies import one_cell, whole_trace
from trialbandit import simulate
from trialbandit.engine.inference.choosing import statistic_for
from trialbandit.engine.inference.comparison import COMPARISON, SAMPLE, quantile_address
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.trial.binary.estimation import estimate, half_width
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.outcomes.binary import TESTS

PRIORS = (0.5, 0.5), (2, 3.5)


def tables():
    """Rows of the arm's successes and failures, and then the control's."""
    random = np.random.default_rng(1)
    edges = [[0, 0, 3, 4], [3, 4, 0, 0], [0, 0, 0, 0], [5, 0, 0, 5], [5, 0, 7, 0], [0, 5, 0, 2]]
    edges += [[0, 400, 300, 0], [1, 0, 2, 450], [450, 1, 0, 1]]
    drawn = [random.integers(0, top, (count, 4)) for top, count in [(3, 25), (40, 40), (500, 15)]]
    return np.concatenate([edges, *drawn])


def ours(test, counts, priors=((1, 1), (1, 1)), shift=0):
    """The engine's statistic, with a table in each of the first lanes."""
    samples, rows = allocate(SAMPLE, 2), len(counts)
    samples["prior_a"], samples["prior_b"] = np.transpose(priors)
    samples["s"][:, :rows], samples["f"][:, :rows] = np.reshape(counts, (-1, 2, 2)).T
    comparison = allocate(COMPARISON, difference=shift, quantile=quantile_address(), wanted=1)
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(statistic_for(test, shift)[0].address)
    call(samples.ctypes.data, samples[1:].ctypes.data, comparison.ctypes.data)
    return comparison["z"][0, :rows]


def scipys(test, counts, priors, shift=0):
    rows = np.asarray(counts).tolist()
    return np.array([one_sided_statistic(test, (*r[:2],), (*r[2:],), priors, shift) for r in rows])


@pytest.mark.parametrize("test", [test for test in TESTS if test != "stratified"])
def test_each_statistic_agrees_with_scipy(test):
    expected = scipys(test, tables(), PRIORS)
    assert ours(test, tables(), PRIORS) == pytest.approx(expected, abs=1e-8, nan_ok=True)


@pytest.mark.parametrize("shift", [-0.9, -0.1, -0.001, 0.05, 0.5])
@pytest.mark.parametrize("test", ["score", "wald"])
def test_a_shifted_z_agrees_with_the_likelihoods_maximum(test, shift):
    expected = scipys(test, tables(), PRIORS, shift)
    assert ours(test, tables(), PRIORS, shift) == pytest.approx(expected, rel=1e-7, nan_ok=True)


@pytest.mark.parametrize("shift", [-0.9, -0.1, -1e-4, 0.05, 0.5])
@pytest.mark.parametrize(
    "priors",
    [PRIORS, ((0.01, 0.01), (0.01, 0.01)), ((1e-6, 1), (1, 1e-6)), ((1, 1), (4000.5, 6000))],
    ids=str,
)
def test_the_shifted_posterior_agrees_with_scipy(priors, shift):
    counts = np.concatenate([tables()[:9], tables()[9::4]])
    z, expected = (
        ours("posterior", counts, priors, shift),
        scipys("posterior", counts, priors, shift),
    )
    # Beyond this, SciPy's distribution function underflows.
    z, expected = np.clip(z, -30, 30), np.clip(expected, -30, 30)
    assert z == pytest.approx(expected, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("shift", [-0.002, 0.001])
def test_the_shifted_posterior_is_accurate_where_nearly_all_succeed(shift):
    """There the lanes' continued fractions seldom settle at the same step."""
    counts = np.random.default_rng(2).integers([9990, 0] * 2, [10_000, 9] * 2, (16, 4))
    expected = scipys("posterior", counts, PRIORS, shift)
    assert ours("posterior", counts, PRIORS, shift) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("periods", [1, 4, 25, 70])
def test_the_stratified_statistic_agrees_with_statsmodels(periods):
    """With so much missing, many of the shorter periods lack an arm or are empty."""
    scenario, n = {"success": [0.3, 0.5], "n": 60, "drift": 0.3}, 60
    analysis, defined = {"test": "stratified", "periods": periods}, 0
    for seed in range(20):
        trace = whole_trace(scenario, {"rule": "RPW", "stopping": {}}, 0.4, "mean", seed, analysis)
        counts = np.zeros((2, 2, periods))
        for patient in trace.patients:
            counts[1 - patient.arm, 1 - patient.outcome, patient.t * periods // n] += (
                patient.observed
            )
        # statsmodels divides by zero in a period with fewer than two outcomes.
        counts, z = counts[:, :, counts.sum(axis=(0, 1)) > 1], trace.looks[0].statistics[1]
        if not (counts.sum(axis=0).prod(axis=0) * counts.sum(axis=1).prod(axis=0)).any():
            assert z is None
            continue
        with np.errstate(divide="ignore"):
            theirs = StratifiedTable(counts)
            size, sign = (
                theirs.test_null_odds().statistic ** 0.5,
                np.sign(theirs.oddsratio_pooled - 1),
            )
        assert z == pytest.approx(sign * size, abs=1e-9)
        defined += 1
    assert bool(defined) == (periods < n)


@pytest.mark.parametrize(("interval", "method"), [("wald", "wald"), ("adjusted", "agresti-caffo")])
def test_the_intervals_agree_with_statsmodels(interval, method):
    s1, f1, s0, f0 = np.array([row for row in tables() if any(row[:2]) and any(row[2:])]).T
    endings = SimpleNamespace(successes=[s0, s1], failures=[f0, f1], weights=None, controls=None)
    control, arm = (estimate(Analysis(interval=interval), endings, k) for k in (0, 1))
    low, high = confint_proportions_2indep(s1, s1 + f1, s0, s0 + f0, method=method)
    assert arm.centre - control.centre == pytest.approx((low + high) / 2)
    assert half_width(arm, control) == pytest.approx((high - low) / 2)


def test_the_level_is_shared_among_comparisons_and_tails():
    def critical_value(arms, **analysis):
        cell = one_cell({"success": [0.5] * arms, "n": 1}, "FR", analysis=analysis, replications=1)
        return cell.analysis.critical_value

    assert critical_value(2) == pytest.approx(1.959964)
    assert critical_value(3, alpha=0.05, alternative="two_sided") == pytest.approx(2.241403)
    assert critical_value(8, critical_value=2.5) == 2.5


def test_fixed_randomisation_has_the_power_that_the_papers_sizes_were_chosen_for():
    """Their sizes come from a normal approximation, which is a few points out at n = 82."""
    analysis = {"test": "wald", "alternative": "two_sided", "alpha": 0.05}
    study = {"scenarios": [f"S{k}" for k in range(6, 13)], "designs": "FR", "analysis": analysis}
    powers = [cell.metrics.rejection.mean for cell in simulate(study | {"seed": 1}).items]
    assert powers == pytest.approx([0.9] * 7, abs=0.03)


def test_drift_inflates_the_type_one_error_of_raw_thompson_sampling():
    scenario = {"success": [0.3, 0.3], "n": 82, "drift": 0.25}
    rejection = one_cell(scenario, "RTS", replications=100_000).metrics.rejection
    assert rejection.mean == pytest.approx(0.096, abs=0.0005 + 4 * rejection.mcse)


@pytest.mark.parametrize(
    ("test", "table", "z"),
    [("wald", [8, 2, 4, 6], 2), ("wald", [6, 4, 2, 8], 2), ("score", [3, 0, 0, 6], 3)],
)
def test_a_statistic_that_equals_the_critical_value_does_not_exceed_it(test, table, z):
    assert z - 1e-9 < ours(test, [table])[0] <= z


def test_posteriors_that_are_far_apart_keep_a_finite_statistic():
    priors, table = ((9e4, 1e4), (1e4, 9e4)), [[1, 1, 1, 1]]
    assert ours("posterior", table, priors) == pytest.approx(scipys("posterior", table, priors))
