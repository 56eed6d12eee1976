"""The numerical parts of numeric outcomes against SciPy, and their draws against their laws."""

import hashlib
import json
import math

import numpy as np
import pytest
from numba import types
from scipy import stats
from scipy.special import ndtr, ndtri

from tests.support.studies import as_json, one_cell, one_trace
from tests.support.twin import Summary
from tests.support.twin_rules import gittins, p_best
from trialbandit import ENGINE_VERSION
from trialbandit.cancelling import Cancellation
from trialbandit.engine.inference.student import z_of_t
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.lanes.compiling import kernel
from trialbandit.engine.lanes.gaussian import FURTHEST_DRAW, normal
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.lanes.vector import LANES, vectors
from trialbandit.engine.posterior.best_mean import set_chances
from trialbandit.engine.posterior.summaries import SUMMARY
from trialbandit.engine.rules.numeric.gittins_table import gittins_table
from trialbandit.study.request.outcomes.normal import Normal

RANKIN = {"values": list(range(7)), "probabilities": [0.06, 0.1, 0.13, 0.17, 0.22, 0.12, 0.2]}
# A seeded sample from the right law is this unlikely once in 10,000 seeds.
UNLIKELY = 1e-4


@kernel(types.void(types.int32[::1], types.float64[::1]))
def normals(drawn, found):
    for i in vectors(len(drawn)):
        found[i] = normal(drawn[i])


@kernel(types.void(types.int64, types.int64))
def chances(first, arms):
    for i in vectors():
        set_chances(first, arms, i)


def test_a_draw_becomes_its_normal_quantile():
    low = np.concatenate([np.linspace(0, ONE / 2, 2**15), np.geomspace(1, ONE / 2, 2**15) - 1])
    drawn = np.concatenate([low, ONE - 1 - low]).astype(np.int32)
    normals(drawn, found := np.empty(len(drawn)))
    assert found == pytest.approx(ndtri((drawn + 0.5) / ONE), rel=1e-7)
    assert np.abs(ndtr(found) - (drawn + 0.5) / ONE).max() < 1e-8
    assert np.abs(found).max() < FURTHEST_DRAW


@pytest.mark.parametrize("nu", [1, 1.3, 2, 3.7, 5.99, 6, 11.5, 39.9, 40, 200, 1e5])
def test_a_t_becomes_its_z(nu):
    z = np.linspace(0.01, 8, 400)
    t = stats.t.isf(ndtr(-z), nu)
    expected = -ndtri(stats.t.sf(t, nu))
    found = z_of_t(np.concatenate([t, -t, [0, math.nan]]), np.full(802, float(nu)))
    assert found == pytest.approx([*expected, *-expected, 0, math.nan], abs=2e-6, nan_ok=True)
    beyond = z_of_t(t[-1] * np.geomspace(1, 1e12, 99), np.full(99, float(nu)))
    assert np.isfinite(beyond).all()
    assert (np.diff(beyond) > 0).all()


@pytest.mark.parametrize("spread", [1, 2, 5, 1e4])
@pytest.mark.parametrize("arms", [3, 5, 8])
def test_the_chance_of_being_best_is_accurate_even_if_it_is_tiny(arms, spread):
    random = np.random.default_rng(arms)
    sd = spread ** random.random((arms, LANES))
    mean = sd * random.normal(size=(arms, LANES)) * random.choice([0.1, 1, 4], LANES)
    in_play = random.random((arms, LANES)) < 0.85
    in_play[0] = True
    summaries = allocate(
        SUMMARY, arms, m=2, per_pair=0.5, mean=mean, variance=sd**2, in_play=in_play
    )
    chances(summaries.ctypes.data, arms)
    for lane in range(LANES):
        told = [Summary(2, mean[k, lane], 0, sd[k, lane]) for k in range(arms)]
        expected = p_best(told, np.flatnonzero(in_play[:, lane]).tolist())
        found = summaries["chance"][:, lane].tolist()
        expected = [expected.get(k, 0) for k in range(arms)]
        assert found == pytest.approx(expected, rel=2e-7, abs=5e-15)


def test_the_gittins_index_has_its_known_values():
    g = gittins_table(0.99, 256, Cancellation())
    assert g[[2, 10, 100]] == pytest.approx([1.0415, 0.35285, 0.05486], rel=2e-4)
    assert gittins_table(0.99, 1024, Cancellation())[:256] == pytest.approx(g, rel=1e-5)


@pytest.mark.parametrize("discount", [0.5, 0.75])
def test_the_gittins_index_agrees_with_a_plain_grid(discount):
    expected = [gittins(discount)[m] for m in range(2, 60)]
    assert gittins_table(discount, 256, Cancellation())[2:60] == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("discount", [0, 1e-6])
def test_a_short_sighted_gittins_index_looks_one_patient_ahead(discount):
    m = np.arange(2, 256)
    expected = discount / np.sqrt(2 * math.pi * m * (m + 1))
    assert gittins_table(discount, 256, Cancellation())[2:] == pytest.approx(
        expected, rel=1e-4, abs=0
    )


def test_a_posterior_imputation_and_a_random_bonus_follow_their_laws():
    """Many short trials, since the arm's size hardly matters in a long one."""
    imputed, bonuses, scenario = [], [], {"mean": [5, 5], "sd": [1, 3], "better": "lower", "n": 16}
    for seed in range(300):
        observed, told = ([], []), ([], [])
        for patient in one_trace(scenario, {"rule": "RBI", "burn_in": 8}, 0.4, "posterior", seed):
            if None not in patient.scores:
                V = sum(np.var(arm) * len(arm) for arm in told) / (sum(map(len, told)) - 2)
                s = max(np.var(told[0], ddof=1), V / len(told[0])) ** 0.5
                bonuses.append((np.mean(told[0]) - patient.scores[0]) / s * len(told[0]) / 2)
            seen = observed[patient.arm]
            if patient.observed:
                seen.append(patient.outcome)
                told[patient.arm].append(patient.outcome)
            elif patient.imputed is not None:
                told[patient.arm].append(patient.imputed)
                sd = np.std(seen, ddof=1) * (1 + 1 / len(seen)) ** 0.5
                imputed.append((patient.imputed - np.mean(seen)) / sd)
    assert stats.kstest(bonuses, stats.expon(scale=2).cdf).pvalue > UNLIKELY
    assert stats.kstest(imputed, "norm").pvalue > UNLIKELY
    assert stats.chi2(len(imputed)).cdf(np.square(imputed).sum()) > UNLIKELY


def test_a_long_scale_is_drawn_by_its_row():
    values = np.random.default_rng(1).permutation(256)
    row = (1 + values % 5) / (1 + values % 5).sum()
    scenario = {"values": values, "probabilities": [row, row], "n": 20_000}
    counts = np.bincount([int(patient.outcome) for patient in one_trace(scenario, "FR")])
    assert stats.chisquare(counts[values], 20_000 * row).pvalue > UNLIKELY


@pytest.mark.parametrize("drift", [3, -100])
def test_under_drift_a_scale_has_no_bias_against_its_average(drift):
    scenario = RANKIN | {"odds_ratio": [1, 4], "better": "lower", "n": 41, "drift": drift}
    for arm in one_cell(scenario, "FR", replications=50_000).arms:
        assert arm.bias.mean == pytest.approx(0, abs=4 * arm.bias.mcse)


def test_students_test_has_its_exact_level_and_welchs_interval_its_coverage():
    scenario, analysis = {"mean": [0, 0], "sd": 1, "n": 4}, {"test": "student"}
    level = one_cell(scenario, "PBR", analysis=analysis, replications=200_000).metrics.rejection
    assert level.mean == pytest.approx(0.025, abs=4 * level.mcse)
    coverage = one_cell({"mean": [0, 9], "sd": [1, 100], "n": 8}, "PBR").arms[1].coverage
    assert coverage.mean == pytest.approx(0.95, abs=4 * coverage.mcse)


# If a change moves a digest, it moves users' numbers: raise ENGINE_VERSION with it.
DIGESTS = {"3": "d8fe00fe36d5bba2"}


def test_the_numbers_belong_to_the_engine_version():
    study = {
        "scenarios": [
            {"mean": [1, 2], "sd": [2, 3], "n": 40, "drift": 1},
            RANKIN | {"odds_ratio": [1, 2, 3], "better": "lower", "n": 40, "drift": 1},
        ],
        "designs": [{"rule": rule, "block": 2} for rule in Normal.rules()],
        "missingness": {"on_success": 0.1, "on_failure": 0.3, "threshold": 2},
        "imputation": "posterior",
        "replications": 200,
        "seed": 1,
    }
    results = [[cell["metrics"], cell["arms"]] for cell in as_json(study)]
    assert hashlib.sha256(json.dumps(results).encode()).hexdigest()[:16] == DIGESTS[ENGINE_VERSION]
