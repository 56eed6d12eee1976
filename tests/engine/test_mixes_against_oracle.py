"""Seeded random mixes of every setting, against exact enumeration."""

import os
import random

import pytest

from tests.support.decisions import FAMILIES, add_decisions
from tests.support.oracle_check import check, design, rates, some
from trialbandit.study.request.outcomes.binary import METHODS, TESTS
from trialbandit.study.request.rules import RULES

# Each rule gets a mix of each shape: its arms, and what its looks compare, if it has any.
SHAPES = [(2, None), (3, None), (2, "control"), (3, "control"), (3, "best"), (4, "control")]
# For a wider search than the tests have time for.
ROUNDS = int(os.environ.get("ORACLE_ROUNDS", "1"))


def mixed_design(pick, rule, K, compare):
    settings = some(pick, burn_in=[0, 1 if K < 4 else 0], block=[1, 2, 3])
    settings["prior"] = [[pick([1, 2]), pick([1, 3])] for _ in range(K)]
    if rule != "PBR":
        shares = [None] if compare == "best" else [None, None, 0.3, "sqrt", "match"]
        settings |= some(pick, min_probability=[0, 0.1, 0.2], control_share=shares)
    if rule in ("FR", "PBR"):
        settings["ratio"] = [3, 1, 2, 2][:K]
    if rule == "PBR":
        settings["repeats"] = pick([[1], [1, 2]])
    if rule in ("DBCD", "ERADE"):
        settings |= some(pick, target=["RSIHR", "Neyman", "urn"], count=["patients", "outcomes"])
    return design(rule, **settings)


def mixed_analysis(pick, settings, compare):
    weighted = settings.get("min_probability") or not RULES[settings["rule"]].by_index
    # At four arms, weights would tell apart too many paths.
    weighted = weighted and len(settings["prior"]) < 4
    analysis = some(
        pick,
        test=list(TESTS),
        alpha=[0.4],
        alternative=["greater", "greater", "less", "two_sided" if not compare else "greater"],
        estimator=["proportion", "proportion", "ipw" if weighted else None],
        interval=["wald", "adjusted"],
    )
    one_sided = compare != "best" and analysis["alternative"] != "two_sided"
    analysis |= some(
        pick, missing=[None, "failure", "success", "worst_case" if one_sided else None]
    )
    if analysis["test"] == "stratified":
        analysis["periods"] = 2
    if compare != "best" and can_shift(analysis):
        analysis["margin"] = pick([0, 0.15])
    return analysis


def can_shift(analysis):
    return analysis["alternative"] == "greater" and analysis["test"] not in ("fisher", "stratified")


def mixed_stopping(pick, settings, analysis, compare):
    stopping = {"compare": compare, "looks": pick([[1, 3], [2, 3]])}
    if compare == "best":
        efficacy, futility = pick([0.7, [None, 0.8, 0.5]]), pick([0.12, [0.24, None, 0.3]])
        return stopping | {
            "efficacy": {"probability": efficacy},
            "futility": {"probability": futility},
        }
    can_shrink = settings["rule"] in ("FR", "PBR") and "control_share" not in settings
    return stopping | {
        "efficacy": {"z": pick([0.8, [None, 1.2, 0.6]])},
        "futility": some(
            pick, z=[0, [0.3, None, 0]], difference=[None, 0.1 if can_shift(analysis) else None]
        ),
        "stop_on": pick(["first", "all"]),
        "shrink": pick([False, can_shrink]),
    }


def worked_out_bounds(pick):
    spent = [
        {"spending": "kim_demets", "gamma": 2},
        {"spending": "hwang_shih_decani", "gamma": -1, "skip": [pick([0, 1])]},
    ]
    futility = [
        *(function | {"power": 0.7} for function in spent),
        {"predictive": [0.3, None, None]},
        {"conditional_power": 0.2},
        {"conditional_power": 0.3, "power": 0.6},
    ]
    return {
        "futility": pick(futility) | {"binding": pick([False, True])},
        **some(pick, efficacy=[*spent, {"z": [None, 1.2, 0.6]}, None]),
    }


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("arms", [2, 3])
@pytest.mark.parametrize("rule", RULES)
def test_random_mixes_with_bounds_that_are_worked_out(rule, arms, seed):
    pick = random.Random(f"{rule} {arms} worked out {seed}").choice
    K = 2 if rule == "DP" else arms
    settings = mixed_design(pick, rule, K, "control")
    analysis = mixed_analysis(pick, settings, "control")
    analysis["multiplicity"] = pick(["bonferroni", "dunnett", "none"])
    if can_shift(analysis):
        analysis |= pick([{}, {"margin": 0, "superior_by": 0.15}])
    stopping = {"looks": pick([[1, 3], [2, 3]]), "stop_on": pick(["first", "all"])}
    check_in_a_mixed_trial(
        pick, settings | {"stopping": stopping | worked_out_bounds(pick)}, analysis
    )


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize(("arms", "compare"), SHAPES)
@pytest.mark.parametrize("rule", RULES)
def test_random_mixes(rule, arms, compare, seed):
    pick = random.Random(f"{rule} {arms} {compare} {seed}").choice
    K = 2 if rule == "DP" else arms
    settings = mixed_design(pick, rule, K, compare)
    analysis = mixed_analysis(pick, settings, compare)
    if compare:
        settings["stopping"] = mixed_stopping(pick, settings, analysis, compare)
    check_in_a_mixed_trial(pick, settings, analysis)


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "DP"])
def test_random_mixes_of_decisions(rule, family, seed):
    pick = random.Random(f"{rule} {family} {seed}").choice
    compare, K = "best" if family == "equivalence" else "control", pick([3, 3, 4])
    settings = mixed_design(pick, rule, K, compare)
    analysis = mixed_analysis(pick, settings, compare)
    settings["stopping"] = mixed_stopping(pick, settings, analysis, compare)
    add_decisions(pick, FAMILIES[family], K, settings, analysis, difference=pick([0.33, 0.57]))
    check_in_a_mixed_trial(pick, settings, analysis)


def check_in_a_mixed_trial(pick, settings, analysis):
    K = len(settings["prior"])
    # Weights and periods tell apart many more paths.
    costly = analysis.get("estimator") == "ipw" or analysis["test"] == "stratified"
    scenario = some(pick, delay=[0, 0, 1, 2], drift=[0, 0.3, -0.2])
    scenario["success"] = [pick([0.2, 0.45, 0.7]) for _ in range(K)]
    scenario["n"] = 4 if costly or K == 4 else 5 + (K == 2 and "stopping" in settings)
    losing = range(K) if K == 2 else [pick(range(K))]
    missingness = rates(*([pick([0.2, 0.5]) * (k in losing) for k in range(K)] for _ in range(2)))
    imputation = {"method": pick([*METHODS, "anchored", "anchored"])}
    if imputation["method"] == "anchored":
        imputation |= some(pick, after=[1, 2], replace=[True, True, False])
    check(scenario, settings, missingness, imputation, analysis)
