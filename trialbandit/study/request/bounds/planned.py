"""Puts a trial's bounds together on the z scale, each after those that it depends on."""

from collections.abc import Callable
from typing import NamedTuple

from trialbandit.study.request.bounds.forms import Bounds
from trialbandit.study.request.bounds.levels import nominal_critical_value
from trialbandit.study.request.bounds.monitoring import Monitoring, lowers_spent_bounds
from trialbandit.study.request.bounds.predicted import predicted_futility


class Planned(NamedTuple):
    """As they are written or worked out, before any critical value rescales those for efficacy."""

    efficacy: Bounds
    futility: Bounds


def uninterrupted() -> None:
    """The checkpoint of work that nobody can cancel."""


def planned_bounds(
    monitoring: Monitoring, checkpoint: Callable[[], None] = uninterrupted
) -> Planned:
    """Those that a trial of any size runs with."""
    planned = bounds_as_asked(monitoring, checkpoint)
    cannot_rescale = monitoring.analysis.rescales and not can_be_rescaled(planned.efficacy)
    if len(planned.efficacy) < monitoring.looks or cannot_rescale:
        # Only a study's extreme sizes are checked for this. Bounds that ignore futility are safe.
        return _not_binding(monitoring, checkpoint)
    return planned


def bounds_as_asked(
    monitoring: Monitoring, checkpoint: Callable[[], None] = uninterrupted
) -> Planned:
    """Those for efficacy are cut short where binding futility leaves too few paths to spend."""
    futility = monitoring.stopping.futility
    if futility is None or not lowers_spent_bounds(monitoring.stopping, monitoring.analysis):
        return _not_binding(monitoring, checkpoint)
    from trialbandit.study.request.bounds.spent import spent_efficacy, spent_together

    if futility.spending:
        return Planned(*spent_together(monitoring, checkpoint))
    if futility.is_written:
        floors = futility.written(monitoring.looks)
    else:
        floors = _not_binding(monitoring, checkpoint).futility
    return Planned(spent_efficacy(monitoring, floors, checkpoint), floors)


def _not_binding(monitoring: Monitoring, checkpoint: Callable[[], None]) -> Planned:
    efficacy = unlowered_efficacy(monitoring, checkpoint)
    return Planned(efficacy, _futility(monitoring, efficacy, checkpoint))


def unlowered_efficacy(
    monitoring: Monitoring, checkpoint: Callable[[], None] = uninterrupted
) -> Bounds:
    """The efficacy bounds that ignore futility. Predictions are of ending above the last."""
    efficacy = monitoring.stopping.efficacy
    none: Bounds = [None] * monitoring.looks
    if efficacy is None:
        return [*none[:-1], nominal_critical_value(monitoring.analysis, monitoring.shares)]
    if efficacy.is_written:
        return efficacy.written(monitoring.looks)
    from trialbandit.study.request.bounds.spent import spent_efficacy

    return spent_efficacy(monitoring, none, checkpoint)


def _futility(monitoring: Monitoring, efficacy: Bounds, checkpoint: Callable[[], None]) -> Bounds:
    futility = monitoring.stopping.futility
    if futility is None:
        return [None] * monitoring.looks
    if futility.is_written:
        return futility.written(monitoring.looks)
    if futility.spending:
        from trialbandit.study.request.bounds.spent import spent_futility

        return spent_futility(monitoring, efficacy, checkpoint)
    assert efficacy[-1] is not None
    return predicted_futility(futility, efficacy[-1], monitoring.fractions)


def can_be_rescaled(bounds: Bounds) -> bool:
    return bounds[-1] is not None and all(z is None or z > 0 for z in bounds)


def rescaled(bounds: Bounds, critical_value: float | None) -> Bounds:
    """Bounds of the same shape that end at the critical value. Without one, nothing rejects."""
    final = bounds[-1]
    if critical_value is None or final is None:
        return [None] * len(bounds)
    return [None if bound is None else bound / final * critical_value for bound in bounds]
