"""When a trial's looks fall, and the bounds that it applies at them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.trial.state import LOOK
from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.bounds.forms import Bounds, at_every_look, at_interim_looks
from trialbandit.study.request.bounds.levels import nominal_critical_value
from trialbandit.study.request.bounds.monitoring import Monitoring
from trialbandit.study.request.bounds.planned import (
    planned_bounds,
    rescaled,
    uninterrupted,
    unlowered_efficacy,
)
from trialbandit.study.request.bounds.predicted import expected_success_bounds
from trialbandit.study.request.trial import Trial


@dataclass(frozen=True)
class Schedule:
    """An entry for each look, with the final one."""

    followed: list[int]
    efficacy: Bounds
    futility: Bounds
    # The final efficacy bound over each, for a calibration.
    scales: Bounds
    expected_success: Bounds


def schedule(trial: Trial, checkpoint: Callable[[], None] = uninterrupted) -> Schedule:
    stopping, analysis = trial.design.stopping, trial.analysis
    shares, n = trial.design.planned_shares(trial.outcome.arms), trial.scenario.n
    critical = trial.critical_value
    if stopping is None:
        final = critical if analysis.rescales else nominal_critical_value(analysis, shares)
        return Schedule([n], [final], [None], [1.0], [None])
    monitoring = Monitoring(stopping, analysis, shares, n)
    efficacy, futility = planned_bounds(monitoring, checkpoint)
    scales: Bounds = [None] * len(efficacy)
    if analysis.rescales:
        if stopping.efficacy is None:
            # Only their shape matters, and the nominal value may be 0.
            efficacy = [*efficacy[:-1], 1.0]
        scales = [None if share is None else 1 / share for share in rescaled(efficacy, 1.0)]
        efficacy = rescaled(efficacy, None if trial.is_null else critical)
    binds = stopping.kind.lone_arm_wins or (stopping.futility and stopping.futility.binding)
    if trial.is_null and not binds:
        futility = [None] * len(futility)
    followed = stopping.followed(n)
    expected: Bounds = [None] * len(followed)
    if stopping.expected_success:
        final = unlowered_efficacy(monitoring, checkpoint)[-1]
        assert final is not None
        expected = expected_success_bounds(
            stopping.expected_success, final, followed, trial.scenario.delay
        )
    return Schedule(followed, efficacy, futility, scales, expected)


def look_records(trial: Trial, cancellation: Cancellation) -> NDArray[np.void]:
    plan = schedule(trial, cancellation.check)
    # Where a statistic is kept for calibration, it must be accurate however large it is.
    unbounded = [None if scale is None else math.inf for scale in plan.scales]
    efficacy = [top if z is None else z for z, top in zip(plan.efficacy, unbounded, strict=True)]
    records = allocate(
        LOOK,
        len(plan.followed),
        followed=plan.followed,
        allocated=[min(m + trial.scenario.delay, trial.scenario.n) for m in plan.followed],
        efficacy=np.array(efficacy, float),
        futility=np.array(plan.futility, float),
        efficacy_chance=_chances(efficacy),
        futility_chance=_chances(plan.futility),
        scale=np.array(plan.scales, float),
    )
    # Each of these is read only by its own stage.
    if stopping := trial.design.stopping:
        if stopping.expected_success:
            records["expected_success"] = plan.expected_success
        if stopping.equivalence:
            records["equivalence"] = at_every_look(stopping.equivalence.probability, len(records))
        if stopping.keep:
            records["keep"] = [arms or 0 for arms in at_interim_looks(stopping.keep, len(records))]
    return records


def _chances(bounds: Bounds) -> list[float]:
    return [math.nan if z is None else NORMAL.cdf(z) for z in bounds]
