"""The analysed outcomes: at the looks, as they are weighted, and as a batch leaves them."""

import math

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.inference.means import AT_VALUE, analysed, current_period, whole
from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.batch import Record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import Position, to_int, to_real, vectors, where
from trialbandit.engine.posterior.best_mean import set_chances, trailing_of_two
from trialbandit.engine.posterior.summaries import (
    pooled_variance,
    set_variance,
    squares,
    summary,
)
from trialbandit.engine.trial.numeric.patients import as_analysed
from trialbandit.engine.trial.numeric.state import ENDING, WEIGHTS, state_of, truth, waiting
from trialbandit.engine.trial.state import (
    Batch,
    engine_stage,
    patient_in,
    sample_rows,
    vector_stage,
)
from trialbandit.engine.trial.weighting import arm_of, is_counted, set_weights


@inline
def _clear(first: int, K: int) -> None:
    for k in range(K):
        one = summary(first, k)
        for i in vectors():
            one.m[i] = one.mean[i] = one.Q[i] = 0


@inline
def _sample_in(batch: Batch, row: int) -> Record:
    """That of one of the `sample_rows`."""
    K = len(batch.samples)
    return batch.samples[row] if row < K else control_of(batch.samples[row - K + 1])


@engine_stage
def update_samples(batch: Batch, look: int) -> None:
    """An arm's own controls have the pooled variance of all the analysed outcomes."""
    for i in vectors():
        V = pooled_variance(state_of(batch).analysed, len(batch.arms), i)
        for row in range(sample_rows(batch)):
            set_variance(whole(_sample_in(batch, row)), i, V)


@engine_stage
def end_period(batch: Batch, oldest: int) -> None:
    """Add the period that has just ended to each arm's score U and its variance V."""
    for i in vectors():
        for sample in batch.samples[1:]:
            U, V = current_period(sample, control_of(sample), i)
            sample.U[i], sample.V[i] = sample.U[i] + U, sample.V[i] + V
    _clear(state_of(batch).period, sample_rows(batch))


@vector_stage
def find_chances(batch: Batch, look: int, i: Position) -> None:
    """Each arm's P(best) among those still `wanted`, or NaN unless they are all ready."""
    samples, first, K = batch.samples, state_of(batch).analysed, len(batch.samples)
    unready = to_int(0)
    for k in range(K):
        unready += where(summary(first, k).variance[i] > 0, 0, samples[k].wanted[i])
    if K == 2:
        P, first_trails = trailing_of_two(first, i)
        summary(first, 0).chance[i] = where(first_trails, P, 1 - P)
        summary(first, 1).chance[i] = where(first_trails, 1 - P, P)
    else:
        for k in range(K):
            summary(first, k).in_play[i] = where(unready == 0, samples[k].wanted[i], 0)
        set_chances(first, K, i)
    for k in range(K):
        chance = summary(first, k).chance[i] * samples[k].wanted[i]
        samples[k].chance[i] = where(unready == 0, chance, math.nan)


@engine_stage
def weigh(batch: Batch, t: int) -> None:
    trial, state, K, rows = batch.trial, state_of(batch), len(batch.arms), sample_rows(batch)
    patient, outcome = patient_in(batch.pending, t), waiting(batch, t)
    set_weights(batch, t)
    for i in vectors():
        arm, y = as_analysed(state, K, patient[i], outcome.y[i])
        for row in range(rows):
            sums, k = (
                record_at(state.weights, WEIGHTS, trial.number * rows + row),
                arm_of(batch, row),
            )
            w = where(is_counted(batch, row, t, i, arm == k), to_real(trial.weight[i]), 0.0)
            we = w * (y - truth(state, k).mean)
            sums.w[i], sums.we[i] = sums.w[i] + w, sums.we[i] + we
            sums.ww[i], sums.wwe[i] = sums.ww[i] + w * w, sums.wwe[i] + w * we
            sums.wwee[i] += we * we


@engine_stage
def finish(batch: Batch, number: int) -> None:
    """Keep how this batch ended, and clear everything for the next."""
    state, K, rows = state_of(batch), len(batch.arms), sample_rows(batch)
    for k in range(K):
        ending, seen = (
            record_at(state.endings, ENDING, number * rows + k),
            summary(state.observed, k),
        )
        for i in vectors():
            ending.observed[i], ending.observed_mean[i] = seen.m[i], seen.mean[i]
            ending.total[i] = state.total[i]
    for row in range(rows):
        ending, sample = (
            record_at(state.endings, ENDING, number * rows + row),
            _sample_in(batch, row),
        )
        one, own = whole(sample), analysed(sample)
        for i in vectors():
            ending.m[i], ending.mean[i], ending.Q[i] = one.m[i], one.mean[i], squares(one, i)
        _clear(own.whole, 1)
        for value in range(own.values):
            record_at(own.by_value, AT_VALUE, value).count[:] = 0
    state.total[:] = 0
    _clear(state.observed, K)
    _clear(state.told, K)
    if state.period:
        _clear(state.period, rows)
