"""Figures from other publications, which check what the paper does not cover."""

import math
from typing import Any

from trialbandit.verification.published import Value

# The source, a study, and its values by metric. They are pooled by source, rule and imputation.
Pooled = tuple[str, dict[str, Any], dict[str, Value]]


def _rartrials(success: list[float], n: int, critical_value: float, rate: float) -> Pooled:
    """The accuracy tests of the R package RARtrials, test-sim-RPTW.r."""
    study = {
        "scenarios": {"success": success, "n": n},
        "designs": "RPW",
        "analysis": {"test": "wald", "alternative": "two_sided", "critical_value": critical_value},
    }
    return "RARtrials", study, {"rejection": Value(rate, math.sqrt(rate * (1 - rate)))}


def _tackney_villar(rule: str, imputation: str, p_star: Value, ons: Value) -> Pooled:
    """Implementing response-adaptive designs when responses are missing: impute or ignore?"""
    study = {
        "scenarios": {"success": [0.27888, 0.27888], "n": 1622},
        "designs": rule,
        "missingness": {"on_failure": [0.1824, 0.1192], "on_success": [0.0474, 0.0293]},
        "imputation": imputation,
    }
    return "Tackney and Villar", study, {"p_star": p_star, "ons": ons}


CASES = [
    _rartrials([0.3, 0.6], 117, 2.015, 0.8948),
    _rartrials([0.3, 0.3], 117, 2.015, 0.05),
    _rartrials([0.5, 0.7], 192, 1.997, 0.7868),
    _rartrials([0.5, 0.5], 192, 1.997, 0.05),
    _tackney_villar("RTS", "none", Value(0.4145, 0.268), Value(434.28, 17.9)),
    _tackney_villar("RBI", "failure", Value(0.5434, 0.258), Value(435.22, 18.1)),
]
