"""Seeded random mixes of every setting, under both numeric outcomes, against the slow twin.

The twin follows some of the engine's traces, where it must agree on every score, statistic,
decision and metric. It also runs trials of its own, whose averages must agree within chance.
"""

import math
import os
import random
from collections import defaultdict
from statistics import fmean

import pytest

from tests.support.decisions import FAMILIES, add_decisions
from tests.support.oracle_check import LIMIT, design, some
from tests.support.studies import metrics_by_path, one_cell, whole_trace
from tests.support.twin import Course, Drawing, Following, Trial
from trialbandit.study.request.outcomes.normal import Normal
from trialbandit.study.request.outcomes.scale import Scale
from trialbandit.study.request.rules import RULES

SHAPES = [(2, None), (2, "best"), (3, "control"), (4, "best")]
# For a wider search than the tests have time for.
ROUNDS = int(os.environ.get("ORACLE_ROUNDS", "1"))
TRACES, OWN_TRIALS = 4, 250
VALUES = [12, 10, 10.5, 15, 10]
ROWS = [[0.2, 0.1, 0.3, 0.3, 0.1], [0.5, 0.1, 0.3, 0.11, 0], [0, 0.8, 0.1, 0, 0.1]]


def mixed_scenario(pick, kind, K, n):
    scenario = some(pick, delay=[0, 0, 1, 3], drift=[0, 1.5, -1], better=["higher", "lower"])
    if kind is Normal:
        scenario["mean"] = [pick([11, 12, 14]) for _ in range(K)]
        scenario["sd"] = pick([2, [pick([0.2, 1, 3]) for _ in range(K)]])
    elif pick([True, False]):
        scenario |= {"values": VALUES, "probabilities": [pick(ROWS) for _ in range(K)]}
    else:
        scenario |= {"values": VALUES, "probabilities": pick(ROWS)}
        scenario["odds_ratio"] = [1, *(pick([0.4, 1, 3]) for _ in range(K - 1))]
    return scenario | {"n": n}


def mixed_design(pick, rule, K, compare, better):
    settings = some(pick, burn_in=[0, 1, 2], block=[1, 2, 5])
    if rule != "PBR":
        shares = [None] if compare == "best" else [None, None, 0.3, "sqrt", "match"]
        settings |= some(pick, min_probability=[0, 0.1, 0.2], control_share=shares)
    if rule in ("FR", "PBR"):
        settings["ratio"] = [3, 1, 2, 2][:K]
    if rule == "PBR":
        settings["repeats"] = pick([[1], [2]])
    if rule == "RTS":
        settings["power"] = pick([1, 0.3, 4])
    if rule in ("DBCD", "ERADE"):
        settings |= some(pick, target=[None, "ZR", "ZR"], count=["patients", "outcomes"])
    if settings.get("target") == "ZR":
        settings["ideal"] = pick([0, 10]) if better == "lower" else pick([15, 30])
    return design(rule, **settings)


def stand_in(pick, K):
    return pick([pick(VALUES), [pick(VALUES) for _ in range(K)]])


def mixed_analysis(pick, kind, K, settings, compare):
    weighted = settings.get("min_probability") or not RULES[settings["rule"]].by_index
    analysis = some(
        pick,
        test=list(kind.tests),
        alpha=[0.3],
        alternative=["greater", "greater", "less", "two_sided" if not compare else "greater"],
        estimator=["mean", "ipw" if weighted else None],
        missing=[None, stand_in(pick, K)],
    )
    if analysis["test"] == "stratified":
        analysis["periods"] = 3
    if compare != "best" and can_shift(analysis):
        analysis |= pick([{}, {"margin": 0.7}, {"superior_by": 0.2}])
    return analysis


def can_shift(analysis):
    return analysis["alternative"] == "greater" and analysis["test"] not in (
        "wilcoxon",
        "stratified",
    )


def mixed_stopping(pick, settings, analysis, compare, may_shrink):
    stopping = {"compare": compare, "looks": pick([[0.3, 0.6], [0.5, 0.9]])}
    if compare == "best":
        efficacy, futility = pick([0.9, [None, 0.95, 0.6]]), pick([0.08, [0.2, None, 0.3]])
        return stopping | {
            "efficacy": {"probability": efficacy},
            "futility": {"probability": futility},
        }
    may_shrink &= settings["rule"] in ("FR", "PBR") and "control_share" not in settings
    return stopping | {
        "efficacy": {"z": pick([1.3, [None, 1.8, 0.6]])},
        "futility": some(
            pick, z=[0, [0.3, None, 0]], difference=[None, 1.2 if can_shift(analysis) else None]
        ),
        "stop_on": pick(["first", "all"]),
        "shrink": pick([False, may_shrink, may_shrink]),
    }


def mix(pick, kind, rule, K, compare, n, may_shrink):
    scenario = mixed_scenario(pick, kind, K, n)
    settings = mixed_design(pick, rule, K, compare, scenario["better"])
    analysis = mixed_analysis(pick, kind, K, settings, compare)
    if compare:
        settings["stopping"] = mixed_stopping(pick, settings, analysis, compare, may_shrink)
    missingness = {
        key: [pick([0, 0.2, 0.5]) for _ in range(K)] for key in ("on_success", "on_failure")
    }
    missingness["threshold"] = pick([10.5, 12])
    imputation = {"method": pick(list(kind.methods))}
    if imputation["method"] == "value":
        imputation["value"] = stand_in(pick, K)
    return scenario, settings, missingness, imputation, analysis


def every_mix(test):
    for name, values in {
        "seed": range(ROUNDS),
        "arms,compare": SHAPES,
        "rule": Normal.rules(),
        "kind": [Normal, Scale],
    }.items():
        test = pytest.mark.parametrize(name, values)(test)
    return test


@every_mix
def test_traces_and_their_metrics(kind, rule, arms, compare, seed):
    pick = random.Random(f"traces {kind.kind} {rule} {arms} {compare} {seed}").choice
    for number in range(TRACES):
        # A trace does not say which arm an empty place was for.
        follow_a_trace(number, *mix(pick, kind, rule, arms, compare, 40, may_shrink=False))


def follow_a_trace(number, *settings):
    *settings, analysis = settings
    trial, trace = Trial(*settings, analysis), whole_trace(*settings, number, analysis)
    expected = Course(trial, Following(trial, trace)).run()
    cell = one_cell(*settings, analysis=analysis, seed=number, replications=1)
    ours = {path: metric.mean for path, metric in metrics_by_path(cell).items() if metric.n}
    # Weights are kept in single precision.
    within = 1e-4 if analysis.get("estimator") == "ipw" else 1e-8
    assert ours == pytest.approx({k: float(v) for k, v in expected.items()}, rel=within, abs=within)


@every_mix
def test_averages(kind, rule, arms, compare, seed):
    chance = random.Random(f"averages {kind.kind} {rule} {arms} {compare} {seed}")
    settings = mix(chance.choice, kind, rule, arms, compare, 8 + 4 * arms, may_shrink=True)
    compare_averages(chance, *settings)


def with_decisions(pick, kind, rule, keys, n):
    compare = pick(["best", "control"]) if keys == ("equivalence",) else "control"
    arms = pick([3, 4])
    settings = mix(pick, kind, rule, arms, compare, n, may_shrink=False)
    add_decisions(pick, keys, arms, settings[1], settings[-1], difference=pick([1.1, 2.7]))
    return settings


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rule", Normal.rules())
@pytest.mark.parametrize("kind", [Normal, Scale])
def test_traces_with_decisions(kind, rule, family, seed):
    """The first has one decision alone."""
    pick = random.Random(f"traces {kind.kind} {rule} {family} {seed}").choice
    for number in range(TRACES):
        keys = FAMILIES[family] if number else (family,)
        follow_a_trace(number, *with_decisions(pick, kind, rule, keys, 40))


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rule", ["PBR", "RTS", "DBCD", "RBI"])
@pytest.mark.parametrize("kind", [Normal, Scale])
def test_averages_with_decisions(kind, rule, family, seed):
    chance = random.Random(f"averages {kind.kind} {rule} {family} {seed}")
    compare_averages(chance, *with_decisions(chance.choice, kind, rule, FAMILIES[family], 24))


def compare_averages(chance, *settings):
    *settings, analysis = settings
    trial, theirs = Trial(*settings, analysis), defaultdict(list)
    for _ in range(OWN_TRIALS):
        for path, value in Course(trial, Drawing(trial, chance)).run().items():
            theirs[path].append(float(value))
    cell = one_cell(*settings, analysis=analysis, replications=5000)
    for path, metric in metrics_by_path(cell).items():
        values, share = theirs[path], metric.n / cell.replications
        assert near(len(values) / OWN_TRIALS, share, math.sqrt(share * (1 - share)), OWN_TRIALS), (
            path
        )
        if len(values) >= OWN_TRIALS / 2:
            assert near(fmean(values), metric.mean, metric.sd, len(values), values), path


def near(theirs, ours, sd, trials, values=(0, 1)):
    """Monte Carlo error, and a few trials' worth for events too rare to look normal."""
    rare = 3 * max(max(values) - min(values), 1) / trials
    return abs(theirs - ours) <= LIMIT * sd / math.sqrt(trials) + rare
