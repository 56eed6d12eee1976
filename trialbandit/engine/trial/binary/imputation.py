"""Imputation. Every method but `anchored` imputes a success at random.

The probability is (S + a) / (S + F + a + b). S and F are the arm's observed successes and failures,
or zero in the methods that ignore them. While that is 0/0 the probability is `initial`, and without
an initial value nothing is imputed.
"""

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import ONE, draw
from trialbandit.engine.lanes.vector import Position, Vector, to_int, to_single, where
from trialbandit.study.request.imputation import Imputation

_NO_INITIAL = -1


def trial_settings(imputation: Imputation) -> dict[str, int]:
    initial = _NO_INITIAL if imputation.initial is None else round(imputation.initial * ONE)
    from_counts = imputation.method not in ("failure", "success")
    return {
        "impute_from_counts": from_counts,
        "impute_initial": initial,
        "anchor_after": imputation.after or 0,
    }


def arm_settings(
    imputation: Imputation, priors: list[tuple[float, float]]
) -> dict[str, list[float]]:
    same = {"failure": (0, 1), "success": (1, 0)}.get(imputation.method, (0, 0))
    pairs = priors if imputation.method == "posterior" else [same] * len(priors)
    return {"impute_a": [a for a, _ in pairs], "impute_total": [a + b for a, b in pairs]}


@inline
def impute(
    trial: Record, arms: Records, groups: Records, generator: Record, i: Position, arm: Vector
) -> Vector:
    """An outcome for each lane's arm: 1 for a success, −1 for a failure, and 0 for nothing."""
    S, F, a, total = to_int(0), to_int(0), to_single(0), to_single(0)
    for k in range(len(arms)):
        group, here = groups[k], arm == k
        if trial.impute_from_counts:
            S = where(here, arms[k].s[i] - group.imputed_successes[i], S)
            F = where(here, arms[k].f[i] - group.imputed_failures[i], F)
        a, total = where(here, group.impute_a, a), where(here, group.impute_total, total)
    drawn = draw(generator, i)
    # In float32 the probability is right to 2e-7, and exact if it is 0 or 1.
    uniform = (to_single(drawn >> 7) + 0.5) * 2.0**-23
    outcome = where(uniform * (total + (S + F)) < a + S, 1, -1)
    # With a + b = 0 the probability is 0/0 until the arm has an observation.
    if groups[0].impute_total == 0:
        at_first = to_int(0)
        if trial.impute_initial != _NO_INITIAL:
            at_first = where(drawn < trial.impute_initial, 1, -1)
        outcome = where(S + F > 0, outcome, at_first)
    return outcome
