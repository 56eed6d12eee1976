"""Bounds from a design's spending functions.

This loads SciPy, which reading a study without spending should not wait for. So it is imported
where it is used.
"""

import math
from collections.abc import Callable, Iterable

from trialbandit.numerics import spending
from trialbandit.numerics.spending_functions import SpendingFunction
from trialbandit.study.request.bounds.forms import Bound, Bounds
from trialbandit.study.request.bounds.levels import level, level_range
from trialbandit.study.request.bounds.monitoring import Monitoring

# Any nearer to 1, and rounding would leave no paths for the last looks to spend.
_MOST_SPENT = 1 - 1e-8


def spent_efficacy(
    monitoring: Monitoring, floors: Bounds, checkpoint: Callable[[], None]
) -> Bounds:
    """Null paths end at the floors. It is cut short where those leave too few to spend."""
    plan = spending.AlphaSpending(
        function=_alpha_function(monitoring),
        followed=monitoring.followed,
        two_sided=monitoring.analysis.alternative == "two_sided",
        floors=tuple(-math.inf if z is None else z for z in floors[:-1]),
        checkpoint=checkpoint,
    )
    return _finite(spending.spending_bounds(plan))


def spent_futility(
    monitoring: Monitoring, efficacy: Bounds, checkpoint: Callable[[], None]
) -> Bounds:
    """For efficacy bounds that it does not change."""
    given = tuple(math.inf if z is None else z for z in efficacy)
    plan = spending.BetaSpending(_beta_function(monitoring), monitoring.followed, given, checkpoint)
    return _finite(spending.beta_spending_bounds(plan).futility)


def spent_together(monitoring: Monitoring, checkpoint: Callable[[], None]) -> tuple[Bounds, Bounds]:
    """The efficacy and the futility bounds, where each depends on the other."""
    alpha, beta = _alpha_function(monitoring), _beta_function(monitoring)
    both = spending.beta_spending_bounds(
        spending.BetaSpending(beta, monitoring.followed, alpha, checkpoint)
    )
    return _finite(both.efficacy), _finite(both.futility)


def highest_final_bound(monitoring: Monitoring) -> float:
    """The final spent efficacy bound is at most this, which takes no time to find."""
    least, _ = level_range(monitoring.analysis, len(monitoring.shares))
    return _function(monitoring.stopping.efficacy, least).highest_final_bound(monitoring.fractions)


def _alpha_function(monitoring: Monitoring) -> SpendingFunction:
    total = min(level(monitoring.analysis, monitoring.shares), _MOST_SPENT)
    return _function(monitoring.stopping.efficacy, total)


def _beta_function(monitoring: Monitoring) -> SpendingFunction:
    futility = monitoring.stopping.futility
    assert futility is not None
    assert futility.power is not None
    return _function(futility, 1 - futility.power)


def _function(bound: Bound | None, total: float) -> SpendingFunction:
    assert bound is not None
    assert bound.spending is not None
    return SpendingFunction(bound.spending, total, bound.gamma or 0.0, frozenset(bound.skip or ()))


def _finite(bounds: Iterable[float]) -> Bounds:
    return [z if math.isfinite(z) else None for z in bounds]
