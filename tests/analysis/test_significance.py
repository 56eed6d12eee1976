import numpy as np
import pytest
from trialbandit.analysis.significance import Observed, critical_value, statistic

from tests.support.reference import one_sided_statistic
from tests.support.studies import one_cell
from trialbandit import simulate
from trialbandit.request.analysis import TESTS, Analysis

PRIORS = (0.5, 0.5), (2, 3.5)


def tables():
    random = np.random.default_rng(1)
    edges = [[0, 0, 3, 4], [3, 4, 0, 0], [0, 0, 0, 0], [5, 0, 0, 5], [5, 0, 7, 0], [0, 5, 0, 2]]
    drawn = [random.integers(0, top, (count, 4)) for top, count in [(3, 25), (40, 40), (500, 15)]]
    return np.concatenate([edges, *drawn])


@pytest.mark.parametrize("test", TESTS)
def test_each_tail_agrees_with_scipy(test):
    counts = tables()
    arm, control = (Observed(*counts.T[k : k + 2].astype(float), PRIORS[k // 2]) for k in (0, 2))
    pairs = [((s1, f1), (s0, f0)) for s1, f1, s0, f0 in counts.tolist()]
    greater = [one_sided_statistic(test, *pair, PRIORS) for pair in pairs]
    less = [one_sided_statistic(test, *pair[::-1], PRIORS[::-1]) for pair in pairs]
    expected = {"greater": greater, "less": less, "two_sided": np.maximum(greater, less)}
    for alternative, z in expected.items():
        with np.errstate(all="ignore"):
            ours = statistic(Analysis(test=test, alternative=alternative), arm, control)
        assert ours == pytest.approx(np.where(np.isnan(z), -np.inf, z), abs=1e-8)


def test_the_level_is_shared_among_comparisons_and_tails():
    assert critical_value(Analysis(), 2) == pytest.approx(1.959964)
    assert critical_value(Analysis(alpha=0.05, alternative="two_sided"), 3) == pytest.approx(
        2.241403
    )
    assert critical_value(Analysis(critical_value=2.5), 8) == 2.5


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
    arm, control = (Observed(*np.array([table[k : k + 2]], float).T, (1, 1)) for k in (0, 2))
    assert z - 1e-9 < statistic(Analysis(test=test), arm, control)[0] <= z


def test_posteriors_that_are_far_apart_keep_a_finite_statistic():
    priors = (9e4, 1e4), (1e4, 9e4)
    arm, control = (Observed(np.ones(1), np.ones(1), prior) for prior in priors)
    expected = one_sided_statistic("posterior", (1, 1), (1, 1), priors)
    assert statistic(Analysis(test="posterior"), arm, control) == pytest.approx([expected])
