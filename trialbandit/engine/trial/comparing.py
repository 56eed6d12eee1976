"""Each experimental arm's statistic against the control, at any look."""

from trialbandit.engine.inference.normal import current_period
from trialbandit.engine.lanes.addresses import call
from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import vectors, where
from trialbandit.engine.trial.state import Batch, engine_stage


@inline
def count_samples(arms: Records, groups: Records, samples: Records) -> None:
    """The analysed outcomes of the patients revealed so far."""
    for k in range(len(arms)):
        arm, group, sample = arms[k], groups[k], samples[k]
        for i in vectors():
            S, F = arm.s[i] - group.imputed_successes[i], arm.f[i] - group.imputed_failures[i]
            missing = group.allocated[i] - S - F
            sample.s[i] = S + missing * int(sample.missing_as > 0)
            sample.f[i] = F + missing * int(sample.missing_as < 0)


@inline
def _test(trial: Record, sample: Record, control: Record, comparison: Record) -> None:
    """`less` mirrors `greater`, and `two_sided` takes the larger of the two."""
    comparison.difference = trial.difference
    for side in range(1 - trial.tests_greater, 1 + trial.tests_less):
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
    has_futility = batch.looks[look].futility == batch.looks[look].futility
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
    """For `stratified`: add up the period that has ended before this patient."""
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
