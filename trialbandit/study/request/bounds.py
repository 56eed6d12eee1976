"""The bounds that a design's looks apply, on the z scale."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.stopping import Stopping

if TYPE_CHECKING:
    from trialbandit.numerics.spending import SpendingPlan

# A bound for each look, or None where there is none.
Bounds = list[float | None]

# The steps that a spent bound takes, however far its look is from the others.
_STEPS_PER_LOOK = 10


def uninterrupted() -> None:
    """The checkpoint of work that nobody can cancel."""


def efficacy_bounds(
    stopping: Stopping,
    analysis: Analysis,
    arms: int,
    n: int,
    checkpoint: Callable[[], None] = uninterrupted,
) -> Bounds:
    """As they are written or spent, before any critical value rescales them."""
    efficacy, looks = stopping.efficacy, stopping.count(n)
    if efficacy is None:
        nominal = analysis.nominal_critical_value(arms)
        # With a critical value, only the shape of the bounds matters.
        return [*[None] * (looks - 1), 1.0 if analysis.rescales else nominal]
    if efficacy.spending is None:
        return efficacy.written(looks)
    # Imported here so that reading a study without spending does not wait for SciPy.
    from trialbandit.numerics.spending import spending_bounds

    plan = spending_plan(stopping, analysis, arms, n, checkpoint)
    bounds = spending_bounds(plan)
    if len(bounds) < looks or (analysis.rescales and min(bounds) <= 0):
        # Only a study's extreme sizes are checked for this. Bounds that ignore futility are safe.
        bounds = spending_bounds(replace(plan, floors=(-math.inf,) * (looks - 1)))
    return list(bounds)


def lowers_spent_bounds(stopping: Stopping, analysis: Analysis) -> bool:
    """Futility must be binding, and go by the same statistic as efficacy."""
    futility = stopping.futility
    if not (stopping.spending and futility and futility.binding):
        return False
    return futility.difference in (None, -analysis.margin)


def spending_plan(
    stopping: Stopping,
    analysis: Analysis,
    arms: int,
    n: int,
    checkpoint: Callable[[], None] = uninterrupted,
) -> "SpendingPlan":
    from trialbandit.numerics.spending import SpendingPlan

    assert stopping.spending is not None
    binds = lowers_spent_bounds(stopping, analysis)
    floors = (z if binds and z is not None else -math.inf for z in futility_bounds(stopping, n))
    return SpendingPlan(
        function=stopping.spending,
        level=analysis.level(arms),
        followed=tuple(stopping.followed(n)),
        two_sided=analysis.alternative == "two_sided",
        floors=tuple(floors)[:-1],
        checkpoint=checkpoint,
    )


def spending_steps(stopping: Stopping, n: int) -> int:
    """The work of spending. A look d patients from its nearest needs nodes √(d/n) apart."""
    if not stopping.spending:
        return 0
    gaps = [later - earlier for earlier, later in pairwise([0, *stopping.followed(n)])]
    return round(sum(_STEPS_PER_LOOK + math.sqrt(n / min(both)) for both in pairwise(gaps)))


def rescaled(bounds: Bounds, critical_value: float | None) -> Bounds:
    """Bounds of the same shape that end at the critical value. Without one, nothing rejects."""
    final = bounds[-1]
    if critical_value is None or final is None:
        return [None] * len(bounds)
    return [None if bound is None else bound / final * critical_value for bound in bounds]


def futility_bounds(stopping: Stopping, n: int) -> Bounds:
    looks = stopping.count(n)
    return stopping.futility.written(looks) if stopping.futility else [None] * looks
