"""Each experimental arm's statistic against the control, at any look."""

import math

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.lanes.addresses import call
from trialbandit.engine.lanes.batch import Record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import vectors, where
from trialbandit.engine.trial.state import Batch, engine_stage


@inline
def _test(trial: Record, sample: Record, control: Record, comparison: Record) -> None:
    """Set an arm's statistic against the control.

    Side 0 tests for `greater`. Side 1 tests for `less`, by swapping the two arms. A two-sided test
    takes both sides, and keeps the larger statistic.
    """
    comparison.difference = trial.difference
    first_side, last_side = 0 if trial.tests_greater else 1, 1 if trial.tests_less else 0
    for side in range(first_side, last_side + 1):
        higher, lower = (control, sample) if side else (sample, control)
        call(trial.statistic, higher, lower, comparison)
        for i in vectors():
            z = comparison.z[i]
            if side and trial.tests_greater:
                z = where(sample.z[i] > z, sample.z[i], z)
            sample.z[i] = sample.futility_z[i] = z


@engine_stage
def compare(batch: Batch, look: int) -> None:
    trial, samples, comparison = batch.trial, batch.samples, batch.comparison
    call(trial.update_samples, batch, look)
    has_futility = not math.isnan(batch.looks[look].futility)
    # A full arm is judged by the final look's bounds.
    has_futility |= len(batch.spells) > 0 and not math.isnan(batch.looks[-1].futility)
    for sample in samples[1:]:
        for i in vectors():
            comparison.wanted[i] = sample.wanted[i]
        _test(trial, sample, control_of(sample), comparison)
        if trial.futility_statistic and has_futility:
            comparison.difference = trial.futility_difference
            call(trial.futility_statistic, sample, control_of(sample), comparison)
            for i in vectors():
                sample.futility_z[i] = comparison.z[i]


@engine_stage
def start_period(batch: Batch, oldest: int) -> None:
    """Begin a period of the `stratified` test at patient number `oldest`."""
    trial = batch.trial
    call(trial.end_period, batch, oldest)
    if oldest == 0:
        for sample in batch.samples[1:]:
            for i in vectors():
                sample.U[i] = sample.V[i] = 0
    period = oldest * trial.periods // trial.n
    trial.next_period = -(-(period + 1) * trial.n // trial.periods)
