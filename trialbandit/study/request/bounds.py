"""The bounds that a design's looks apply, on the z scale."""

from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.stopping import Stopping

# A bound for each look, or None where there is none.
Bounds = list[float | None]


def efficacy_bounds(stopping: Stopping, analysis: Analysis, arms: int, n: int) -> Bounds:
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

    followed, two_sided = tuple(stopping.followed(n)), analysis.alternative == "two_sided"
    return list(spending_bounds(efficacy.spending, analysis.level(arms), followed, two_sided))


def least_spent_bound(stopping: Stopping, analysis: Analysis, arms: int, n: int) -> float:
    """No bound that is spent, and then rescaled, is below this, which is far quicker to find."""
    nominal = analysis.nominal_critical_value(arms)
    if analysis.critical_value is None:
        return nominal
    from trialbandit.numerics.spending import highest_final_bound

    assert stopping.efficacy is not None
    assert stopping.efficacy.spending is not None
    *_, before, last = 0, *stopping.followed(n)
    final = highest_final_bound(stopping.efficacy.spending, analysis.level(arms), before / last)
    return nominal * analysis.critical_value / final


def rescaled(bounds: Bounds, critical_value: float | None) -> Bounds:
    """Bounds of the same shape that end at the critical value. Without one, nothing rejects."""
    final = bounds[-1]
    if critical_value is None or final is None:
        return [None] * len(bounds)
    return [None if bound is None else bound / final * critical_value for bound in bounds]


def futility_bounds(stopping: Stopping, n: int) -> Bounds:
    looks = stopping.count(n)
    return stopping.futility.written(looks) if stopping.futility else [None] * looks
