"""Bounds on the chance of ending above the final efficacy bound c, put on the z scale.

This is normal theory, and ignores later looks. A statistic z at the fraction t of the information
ends as z√t plus an independent N(θ(1 − t), 1 − t), where θ is the mean of the final statistic.
"""

import math
from collections.abc import Sequence

from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.bounds.forms import Bounds, Futility, at_interim_looks
from trialbandit.study.request.decisions import ExpectedSuccess


def predictive_z(chance: float, c: float, t: float) -> float:
    """The statistic that has this chance, over a flat prior's posterior for θ."""
    return c * math.sqrt(t) + NORMAL.inv_cdf(chance) * math.sqrt(1 - t)


def conditional_z(chance: float, c: float, t: float, power: float | None) -> float:
    """The same if θ is z/√t, the trend so far, or else that at which one test has this power."""
    needed = c + NORMAL.inv_cdf(chance) * math.sqrt(1 - t)
    if power is None:
        return math.sqrt(t) * needed
    return (needed - (c + NORMAL.inv_cdf(power)) * (1 - t)) / math.sqrt(t)


def predicted_futility(futility: Futility, c: float, fractions: list[float]) -> Bounds:
    """Each rises with c."""

    def bound(chance: float, t: float) -> float:
        if futility.key == "predictive":
            return predictive_z(chance, c, t)
        return conditional_z(chance, c, t, futility.power)

    chances = at_interim_looks(getattr(futility, futility.key), len(fractions))
    return [None if q is None else bound(q, t) for q, t in zip(chances, fractions, strict=True)]


def expected_success_bounds(
    given: ExpectedSuccess, c: float, followed: Sequence[int], delay: int
) -> Bounds:
    """A look that is taken once all n are allocated has none, as it has no recruitment to stop."""
    chances, n = at_interim_looks(given.predictive, len(followed)), followed[-1]
    return [
        None if q is None or m + delay >= n else predictive_z(q, c, m / (m + delay))
        for q, m in zip(chances, followed, strict=True)
    ]
