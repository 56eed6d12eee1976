"""The analysed outcomes: at the looks, as they are weighted, and as a batch leaves them."""

import math

from trialbandit.engine.inference.means import ANALYSED, AT_VALUE, current_period
from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import Position, to_int, to_real, vectors, where
from trialbandit.engine.posterior.best_mean import set_chances, trailing_of_two
from trialbandit.engine.posterior.summaries import set_variances, squares, summary
from trialbandit.engine.trial.numeric.patients import as_analysed
from trialbandit.engine.trial.numeric.state import ENDING, WEIGHTS, state_of, truth, waiting
from trialbandit.engine.trial.state import Batch, engine_stage, patient_in, vector_stage
from trialbandit.engine.trial.weighting import is_treated, set_weights


@inline
def _clear(first: int, K: int) -> None:
    for k in range(K):
        one = summary(first, k)
        for i in vectors():
            one.m[i] = one.mean[i] = one.Q[i] = 0


@engine_stage
def update_samples(batch: Batch, look: int) -> None:
    for i in vectors():
        set_variances(state_of(batch).analysed, len(batch.arms), i)


@engine_stage
def end_period(batch: Batch, oldest: int) -> None:
    """Add the period that has just ended to each arm's score U and its variance V."""
    samples = batch.samples
    for i in vectors():
        for sample in samples[1:]:
            U, V = current_period(sample, samples[0], i)
            sample.U[i], sample.V[i] = sample.U[i] + U, sample.V[i] + V
    _clear(state_of(batch).period, len(samples))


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
    trial, state, K = batch.trial, state_of(batch), len(batch.arms)
    patient, outcome = patient_in(batch.pending, t), waiting(batch, t)
    set_weights(batch, t)
    for i in vectors():
        arm, y = as_analysed(state, K, patient[i], outcome.y[i])
        for k in range(K):
            sums = record_at(state.weights, WEIGHTS, trial.number * K + k)
            w = where(is_treated(batch, k, i, arm == k), to_real(trial.weight[i]), 0.0)
            we = w * (y - truth(state, k).mean)
            sums.w[i], sums.we[i] = sums.w[i] + w, sums.we[i] + we
            sums.ww[i], sums.wwe[i] = sums.ww[i] + w * w, sums.wwe[i] + w * we
            sums.wwee[i] += we * we


@engine_stage
def finish(batch: Batch, number: int) -> None:
    """Keep how this batch ended, and clear everything for the next."""
    state, K = state_of(batch), len(batch.arms)
    for k in range(K):
        ending = record_at(state.endings, ENDING, number * K + k)
        seen, analysed = summary(state.observed, k), summary(state.analysed, k)
        for i in vectors():
            ending.observed[i], ending.observed_mean[i] = seen.m[i], seen.mean[i]
            ending.m[i], ending.mean[i] = analysed.m[i], analysed.mean[i]
            ending.Q[i], ending.total[i] = squares(analysed, i), state.total[i]
        own = record_at(batch.samples[k].own, ANALYSED)
        for value in range(own.values):
            record_at(own.by_value, AT_VALUE, value).count[:] = 0
    state.total[:] = 0
    for first in (state.observed, state.told, state.analysed, state.period):
        if first:
            _clear(first, K)
