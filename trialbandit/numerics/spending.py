"""Bounds from spending functions, by normal theory. A look with no bound has an infinite one."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, ndtri_exp

from trialbandit.numerics.paths import Paths
from trialbandit.numerics.spending_functions import SpendingFunction

# SciPy's last digits depend on the system's C library.
_DECIMALS = 8
# A shortfall is cut off at this, so that the search for a drift meets no infinite one.
_MOST_SHORTFALL = 4.0


@dataclass(frozen=True)
class AlphaSpending:
    """All that efficacy bounds depend on."""

    function: SpendingFunction
    followed: tuple[int, ...]
    two_sided: bool
    # For each interim look, the z at or below which a path ends.
    floors: tuple[float, ...]
    # Called between looks. It may raise, to end the work.
    checkpoint: Callable[[], None] = field(compare=False)


@dataclass(frozen=True)
class BetaSpending:
    """All that futility bounds depend on."""

    function: SpendingFunction
    followed: tuple[int, ...]
    # The efficacy bounds, or the function that is to find them with futility binding.
    efficacy: tuple[float, ...] | SpendingFunction
    checkpoint: Callable[[], None] = field(compare=False)


class BothBounds(NamedTuple):
    efficacy: tuple[float, ...]
    futility: tuple[float, ...]


@lru_cache(maxsize=256)
def spending_bounds(plan: AlphaSpending) -> tuple[float, ...]:
    """The bound at each look, up to the first that has too few paths left to spend its share."""
    paths = Paths(plan.function, np.array(plan.followed) / plan.followed[-1], plan.two_sided)
    bounds = []
    # No path goes on from the final look.
    for floor in (*plan.floors, math.inf):
        plan.checkpoint()
        if (bound := paths.bound()) is None:
            break
        bounds.append(bound)
        if not paths.go_on(floor, bound):
            break
    return _rounded(bounds)


@lru_cache(maxsize=256)
def beta_spending_bounds(plan: BetaSpending) -> BothBounds:
    """Those at the drift for which a path crosses an efficacy bound with the power asked for.

    This is the method of Pampallona, Tsiatis and Kim (2001). The final look has no futility bound.
    """
    found: list[tuple[float, BothBounds]] = []

    @cache
    def shortfall(drift: float) -> float:
        if (attempt := _at_drift(plan, drift)) is None:
            return -_MOST_SHORTFALL
        found.append(attempt)
        return max(min(attempt[0], _MOST_SHORTFALL), -_MOST_SHORTFALL)

    near = _first_drift(plan)
    step = math.copysign(0.25, shortfall(near))
    while shortfall(near + step) * step > 0:
        near, step = near + step, 2 * step
    brentq(shortfall, near, near + step, xtol=1e-10)
    _, (efficacy, futility) = min(found, key=lambda attempt: abs(attempt[0]))
    return BothBounds(_rounded(efficacy), _rounded(futility))


def _first_drift(plan: BetaSpending) -> float:
    """The least that would give the power at a single look."""
    for_power = -float(ndtri(plan.function.total))
    if isinstance(plan.efficacy, SpendingFunction):
        return for_power - float(ndtri(plan.efficacy.total))
    looks = zip(plan.efficacy, plan.followed, strict=True)
    return min((bound + for_power) * math.sqrt(plan.followed[-1] / m) for bound, m in looks)


def _at_drift(plan: BetaSpending, drift: float) -> tuple[float, BothBounds] | None:
    """How far the power falls short, on a z scale, and the bounds. None if they meet early.

    They meet only where the drift is too large. A statistic's mean less the statistic has no drift,
    so for that the futility bounds are upper ones, and the efficacy bounds are floors.
    """
    t = np.array(plan.followed) / plan.followed[-1]
    mirrored, null, efficacy, futility = Paths(plan.function, t), None, [], []
    if isinstance(plan.efficacy, SpendingFunction):
        null = Paths(plan.efficacy, t)
    else:
        efficacy = list(plan.efficacy)
    for j, mean in enumerate((drift * np.sqrt(t)).tolist()):
        plan.checkpoint()
        if null:
            if (bound := null.bound()) is None:
                return None
            efficacy.append(bound)
        if j == len(t) - 1:
            break
        if (below_mean := mirrored.bound()) is None:
            return None
        futility.append(mean - below_mean)
        if not mirrored.go_on(mean - efficacy[j], below_mean):
            return None
        if null and not null.go_on(futility[j], efficacy[j]):
            return None
    # With the power asked for, the paths that end short of the final bound are that look's share.
    ending_short = min(mirrored.log_chance_above(drift - efficacy[-1]), 0)
    shortfall = float(ndtri_exp(ending_short) - ndtri_exp(mirrored.log_share))
    return shortfall, BothBounds(tuple(efficacy), (*futility, -math.inf))


def _rounded(bounds: Iterable[float]) -> tuple[float, ...]:
    return tuple(round(bound, _DECIMALS) + 0.0 for bound in bounds)
