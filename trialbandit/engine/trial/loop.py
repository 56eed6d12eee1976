"""The trial loop.

A batch of replications is simulated together, each in a lane of its own. Time is the outer loop:
step t allocates patient t in every lane. A step is made of stages, most of which are called by the
address that `trial` holds for them. The address is zero if this trial has no use for the stage.

A binary outcome's patients are treated and revealed in the loop itself, since calling those stages
costs it a sixth or more of its speed. Any other outcome gives the addresses of its own.
"""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.engine.lanes.addresses import call, record_at
from trialbandit.engine.lanes.batch import Bytes
from trialbandit.engine.lanes.compiling import kernel, pasted
from trialbandit.engine.lanes.generator import GENERATOR, seed
from trialbandit.engine.lanes.maths import larger
from trialbandit.engine.lanes.vector import LANES, vectors
from trialbandit.engine.rules.rule import Varies
from trialbandit.engine.trial.allocation import share_between_two, share_burn_in, share_by_index
from trialbandit.engine.trial.binary.patients import reveal, set_thresholds, treat
from trialbandit.engine.trial.state import (
    ALLOCATED,
    BATCH_TYPE,
    FAILURES,
    IMPUTED_FAILURES,
    IMPUTED_SUCCESSES,
    NEVER,
    OUTPUT_TYPE,
    SUCCESSES,
    Batch,
    Output,
    is_traced,
    patient_in,
)

# The streams of a replication's seed.
_PATIENTS, _TIES = range(2)


@pasted
def _start(batch: Batch, seeds: NDArray[np.int64]) -> None:
    trial, generator = batch.trial, batch.generator
    trial.revealed = trial.next_period = trial.counted = 0
    trial.next_change = 0 if trial.recruit else NEVER
    trial.any_running, trial.any_closed, trial.any_empty, trial.any_owed = True, False, False, False
    for i in vectors():
        seed(generator, i, seeds, _PATIENTS)
        if trial.tie_breaker:
            seed(record_at(trial.tie_breaker, GENERATOR), i, seeds, _TIES)
        trial.ens[i] = trial.looks_taken[i] = trial.halted[i] = 0
        for k in range(len(batch.arms)):
            arm, group = batch.arms[k], batch.groups[k]
            group.allocated[i] = group.imputed_successes[i] = group.imputed_failures[i] = 0
            arm.s[i] = arm.f[i] = arm.patients[i] = 0
            arm.open[i] = batch.samples[k].wanted[i] = 1


@pasted
def _follow_up(batch: Batch, patients: int, t: int) -> None:
    """Reveal outcomes, in the patients' order, until so many are known."""
    trial, arms = batch.trial, batch.arms
    for oldest in range(trial.revealed, patients):
        if trial.start_period and oldest == trial.next_period:
            call(trial.start_period, batch, oldest)
        if trial.gather:
            call(trial.gather, batch, oldest)
        if trial.anchor:
            call(trial.anchor, batch, oldest)
        if trial.reveal:
            call(trial.reveal, batch, oldest)
        else:
            reveal(trial, arms, batch.groups, batch.generator, patient_in(batch.pending, oldest))
        if trial.learn and t < trial.n and trial.any_running:
            call(trial.learn, arms, batch.rule_state, batch.generator, t)
        if is_traced(batch):
            for k in range(len(arms)):
                batch.steps[oldest].news += arms[k].news[0]
        trial.revealed = oldest + 1


@pasted
def _set_probabilities(batch: Batch, t: int, block_start: int) -> None:
    trial, arms, groups = batch.trial, batch.arms, batch.groups
    in_burn_in = t < trial.burn_in_patients
    # The quick way to permute the burn-in reads the previous patient's arm, and takes every arm to
    # be open. Under `shrink` a closed arm's patient is erased, arm and all. So there, and once an
    # arm has closed, a slower stage goes by how many places each arm has had.
    if in_burn_in and (trial.any_closed or trial.shrink):
        call(trial.share_burn_in, batch, t)
    elif in_burn_in:
        share_burn_in(arms, groups, t, patient_in(batch.pending, t - 1))
    # Indices decide nothing in the burn-in, but a trace shows them. They are worked out without a
    # trace too, because some use random draws, and tracing a trial must not change its draws.
    if trial.by_index or not in_burn_in:
        call(trial.score, arms, batch.rule_state, batch.generator, block_start)
    if in_burn_in:
        pass
    elif trial.by_index and not (trial.control_share or trial.any_closed):
        share_by_index(arms, groups, trial.min_probability, trial.tie)
    elif trial.share:
        call(trial.share, batch, t)
    else:
        share_between_two(arms, groups, trial.min_probability, is_traced(batch))
    if is_traced(batch):
        for k in range(len(arms)):
            batch.steps[t].scores[k], batch.steps[t].scored = arms[k].score[0], True


@pasted
def _allocate(batch: Batch, t: int) -> None:
    trial, patient = batch.trial, patient_in(batch.pending, t)
    if t == 0 or trial.drift_per_patient:
        set_thresholds(batch.groups, t * trial.drift_per_patient)
    if trial.any_owed and t >= trial.burn_in_patients:
        call(trial.replace, batch, t)
    else:
        if trial.treat:
            call(trial.treat, batch, t)
        else:
            treat(trial, batch.groups, batch.generator, patient)
        if trial.weigh:
            call(trial.weigh, batch, t)
    if trial.count:
        call(trial.count, batch, t)
    if trial.any_empty:
        call(trial.withhold, batch, t)
    if trial.fill:
        call(trial.fill, batch, t)
    if is_traced(batch):
        batch.steps[t].code = patient[0]


@pasted
def _take_look(batch: Batch, look: int, t: int) -> None:
    trial = batch.trial
    if trial.call_up:
        call(trial.call_up, batch, look)
    if trial.compare:
        call(trial.compare, batch, look)
    if trial.decide:
        call(trial.decide, batch, look)
    if trial.recruit:
        call(trial.recruit, batch, t)


@pasted
def _run_trial(batch: Batch, cancelled: Bytes) -> None:
    """Take looks and allocate patients until the trial has ended in every lane.

    Outcomes are revealed only at a look, at the start of a block, and at the end. `has_news` says
    whether the allocation probabilities may have changed since they were last set.
    """
    trial, t, look, block_start, next_block, has_news = batch.trial, 0, 0, 0, 0, True
    while not cancelled[0]:
        is_look = trial.any_running and t == batch.looks[look].allocated
        if is_look or t == next_block or not trial.any_running:
            # Once the trial has ended, even the outcomes that were delayed become known.
            known = t - trial.delay if trial.any_running else t
            _follow_up(batch, batch.looks[look].followed if is_look else known, t)
        if not trial.any_running:
            break
        if is_look:
            _take_look(batch, look, t)
            look, next_block, has_news = look + 1, t, True
            trial.any_running = trial.any_running and look < len(batch.looks)
            continue
        if t == next_block:
            block_start, next_block = t, t + (1 if t < trial.burn_in_patients else trial.block)
            has_news |= trial.varies != Varies.NEVER or t <= trial.burn_in_patients
            if trial.count_block:
                call(trial.count_block, batch, t)
        if t == trial.next_change:
            call(trial.recruit, batch, t)
            has_news = True
        if has_news or trial.varies == Varies.EVERY_PATIENT:
            _set_probabilities(batch, t, block_start)
        _allocate(batch, t)
        t, has_news = t + 1, False


@pasted
def _copy_out(batch: Batch, output: Output, first: int) -> None:
    for i in vectors():
        output.ens[first:][i] = batch.trial.ens[i]
        output.looks_taken[first:][i] = batch.trial.looks_taken[i]
    for k in range(len(batch.arms)):
        arm, group, counts = batch.arms[k], batch.groups[k], output.counts[k]
        for i in vectors():
            counts[ALLOCATED, first:][i] = group.allocated[i]
            counts[SUCCESSES, first:][i] = arm.s[i] - group.imputed_successes[i]
            counts[FAILURES, first:][i] = arm.f[i] - group.imputed_failures[i]
            counts[IMPUTED_SUCCESSES, first:][i] = group.imputed_successes[i]
            counts[IMPUTED_FAILURES, first:][i] = group.imputed_failures[i]
            output.statistics[k, first:][i] = larger(batch.samples[k].z[i], -math.inf)


_BYTES = types.uint8[::1]


@kernel(types.void(BATCH_TYPE, types.int64[:, :, ::1], _BYTES, OUTPUT_TYPE, _BYTES))
def run_batches(
    batch: Batch, seeds: NDArray[np.int64], fresh_state: Bytes, output: Output, cancelled: Bytes
) -> None:
    """Simulate a batch for each block of `seeds`.

    `fresh_state` is room for a copy of the rule's state, from which each batch starts afresh. It is
    empty if the rule never changes its state.
    """
    if batch.trial.learn:
        # A rule that learns sets its state up from the prior when it first scores. Doing that
        # before the state is copied saves doing it again in every batch.
        call(batch.trial.score, batch.arms, batch.rule_state, batch.generator, np.int64(0))
    for byte in range(len(fresh_state)):
        fresh_state[byte] = batch.rule_state[byte]
    for batch_number in range(len(seeds)):
        batch.trial.number = batch_number
        for byte in range(len(fresh_state)):
            batch.rule_state[byte] = fresh_state[byte]
        _start(batch, seeds[batch_number])
        _run_trial(batch, cancelled)
        _copy_out(batch, output, batch_number * LANES)
        if batch.trial.finish:
            call(batch.trial.finish, batch, batch_number)
