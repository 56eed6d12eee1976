"""Imputation. Every method imputes a success with probability

    (weight · S + a) / (weight · (S + F) + a + b),

from the arm's observed successes S and failures F, or with probability `initial` while that is 0/0.
"""

import math

from trialbandit.lanes.batch import Record
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.generator import uniform
from trialbandit.lanes.vector import Vector, where
from trialbandit.model.imputation import Imputation


def imputation_settings(imputation: Imputation, prior: tuple[float, float]) -> dict[str, float]:
    """An arm's ledger fields. Without an initial value, 0/0 imputes nothing."""
    weight, a, b = {
        "posterior": (1, *prior),
        "failure": (0, 0, 1),
        "success": (0, 1, 0),
    }.get(imputation.method, (1, 0, 0))
    initial = math.nan if imputation.initial is None else imputation.initial
    return {"impute_weight": weight, "impute_a": a, "impute_b": b, "impute_initial": initial}


@inline
def impute(ledger: Record, S: Vector, F: Vector, draw: Vector) -> Vector:
    """1 for a success, −1 for a failure, and 0 for nothing."""
    above = ledger.impute_weight * S + ledger.impute_a
    total = ledger.impute_weight * (S + F) + (ledger.impute_a + ledger.impute_b)
    margin = where(total > 0, above - uniform(draw) * total, ledger.impute_initial - uniform(draw))
    return where(margin > 0, 1, where(margin <= 0, -1, 0))
