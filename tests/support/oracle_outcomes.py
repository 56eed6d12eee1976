"""The oracle's account of an outcome: what the rule is told, and what the analysis counts."""

from functools import lru_cache

from tests.support.oracle_rules import urn_after
from tests.support.oracle_state import Outcome, with_entry


def reveal(trial, path):
    """The path's branches once its longest-waiting patient is revealed."""
    patient, waiting = path.waiting[0], path.waiting[1:]
    if patient is None:
        yield path._replace(waiting=waiting), 1
        return
    k = patient.arm
    for after, told, chance in _revealed(trial, path.arms[k], patient):
        urn = path.urn and urn_after(trial, path.urn, path.verdict.open, k, told)
        yield path._replace(arms=with_entry(path.arms, k, after), waiting=waiting, urn=urn), chance


@lru_cache(maxsize=10_000)
def _revealed(trial, arm, patient):
    return _told(trial, patient.arm, _analysed(trial, arm, patient), patient.y)


def _analysed(trial, arm, patient):
    y = patient.y
    if y is None:
        worst = int((patient.arm == 0) == (trial.analysis["alternative"] == "greater"))
        counted = {"exclude": None, "failure": 0, "success": 1, "worst_case": worst}
        y = counted[trial.analysis["missing"]]
    if y is None:
        return arm
    outcome = Outcome(y, patient.weight, patient.period, patient.serves)
    return arm._replace(analysed=tuple(sorted((*arm.analysed, outcome))))


def _told(trial, k, arm, y):
    """The arm afterwards, the outcome that the rule is told or None, and the chance of that."""
    after = trial.imputation["after"]
    if y is not None:
        arm = arm.plus("successes" if y else "failures")
        return [(arm._replace(owed=0) if arm.successes + arm.failures >= after else arm, y, 1)]
    p = _imputed_success(trial, k, arm)
    if p is not None:
        return [
            (arm.plus("missing", "imputed_successes"), 1, p),
            (arm.plus("missing", "imputed_failures"), 0, 1 - p),
        ]
    replaces = trial.imputation["method"] == "anchored" and trial.imputation["replace"]
    if replaces and trial.rule not in ("FR", "PBR") and arm.ever_owed < 5 * after:
        arm = arm.plus("owed", "ever_owed")
    return [(arm.plus("missing"), None, 1)]


def _imputed_success(trial, k, arm):
    """The chance that a missing outcome is told as a success, or None if it is ignored."""
    S, seen, (a, b) = arm.successes, arm.successes + arm.failures, trial.priors[k]
    i, m = arm.imputed_successes, arm.imputed_successes + arm.imputed_failures + 1
    behind = (2 * i + 1) * (2 * seen + 1) < 2 * m * (2 * S + 1)
    return {
        "none": None,
        "mean": S / seen if seen else trial.imputation["initial"],
        "mean_after_first": S / seen if seen else None,
        "posterior": (a + S) / (a + b + seen),
        "failure": 0,
        "success": 1,
        "anchored": int(behind) if seen >= trial.imputation["after"] else None,
    }[trial.imputation["method"]]
