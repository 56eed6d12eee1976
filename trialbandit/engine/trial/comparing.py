"""Each experimental arm's statistic against the control, at any look."""

import math

from trialbandit.engine.inference.normal import current_period
from trialbandit.engine.lanes.addresses import call
from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import vectors, where
from trialbandit.engine.trial.state import Batch, engine_stage


@inline
def count_samples(arms: Records, groups: Records, samples: Records) -> None:
    """Count each arm's successes and failures as the analysis sees them, among patients revealed.

    Imputed outcomes are taken out, and missing ones are added if the analysis counts them.
    """
    for k in range(len(arms)):
        arm, group, sample = arms[k], groups[k], samples[k]
        for i in vectors():
            S, F = arm.s[i] - group.imputed_successes[i], arm.f[i] - group.imputed_failures[i]
            missing = group.allocated[i] - S - F
            sample.s[i] = S + missing if sample.missing_as > 0 else S
            sample.f[i] = F + missing if sample.missing_as < 0 else F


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
    count_samples(batch.arms, batch.groups, samples)
    has_futility = not math.isnan(batch.looks[look].futility)
    for sample in samples[1:]:
        for i in vectors():
            comparison.wanted[i] = sample.wanted[i]
        _test(trial, sample, samples[0], comparison)
        if trial.futility_statistic and has_futility:
            comparison.difference = trial.futility_difference
            call(trial.futility_statistic, sample, samples[0], comparison)
            for i in vectors():
                sample.futility_z[i] = comparison.z[i]


@engine_stage
def start_period(batch: Batch, oldest: int) -> None:
    """Begin a period of the `stratified` test at patient number `oldest`.

    The period that has just ended is added to each arm's score U and its variance V.
    """
    trial, samples = batch.trial, batch.samples
    count_samples(batch.arms, batch.groups, samples)
    for i in vectors():
        for sample in samples[1:]:
            U, V = current_period(sample, samples[0], i)
            if oldest:
                sample.U[i], sample.V[i] = sample.U[i] + U, sample.V[i] + V
            else:
                sample.U[i] = sample.V[i] = 0
        for sample in samples:
            sample.earlier_s[i], sample.earlier_f[i] = sample.s[i], sample.f[i]
    period = oldest * trial.periods // trial.n
    trial.next_period = -(-(period + 1) * trial.n // trial.periods)
