"""A look in a trial with no control. An arm's statistic is Φ⁻¹(P(best among the open arms))."""

import math

from trialbandit.engine.inference.comparison import tails_to_z
from trialbandit.engine.lanes.batch import Bytes, Record, Records, record
from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.maths import larger, log, magnitude, smaller
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior import direct
from trialbandit.engine.posterior.quadrature import SUBSET, TINY
from trialbandit.engine.trial.comparing import count_samples
from trialbandit.engine.trial.looks import SAME, conclude, keep_largest, note_for_trace
from trialbandit.engine.trial.state import (
    DROPPED,
    OPEN,
    REJECTED,
    Batch,
    current,
    engine_stage,
    is_traced,
)

# A P(best) that is this near a bound, or the leader's, is worked out again more accurately.
_NEAR = 10 * direct.ERROR


@inline
def _chance(state: Bytes, k: int, i: Position) -> Vector:
    return record(direct.subsets(state), SUBSET, 1 << k).q[i]


@subroutine
def _find_chances(
    state: Bytes, samples: Records, look: Record, i: Position, accurately: bool
) -> None:
    """Work out each arm's P(best), among the arms whose statistic is still `wanted`.

    A quick approximation comes first. It is refined only if its error could change a decision,
    which is when a P(best) is near a bound, or when arms that could be dropped nearly tie to lead.
    """
    K, running = len(samples), to_int(0)
    for sample in samples:
        running += sample.wanted[i]
    for k in range(K):
        single, sample = record(direct.subsets(state), SUBSET, 1 << k), samples[k]
        single.s[i], single.f[i] = sample.s[i], sample.f[i]
        single.open[i] = where(running > 0, sample.wanted[i], 1)
    doubts, top, leaders = to_int(direct.approximate(state, K, i)), to_real(0), to_int(0)
    for k in range(K):
        P = _chance(state, k, i)
        near = magnitude(P - look.futility_chance) < _NEAR
        near |= magnitude(P - look.efficacy_chance) < _NEAR
        doubts += near & (samples[k].wanted[i] != 0)
        top = larger(top, P)
    for k in range(K):
        leaders += _chance(state, k, i) > top - _NEAR
    doubts += (leaders > 1) & (top < look.futility_chance + _NEAR)
    # An arm that is left alone wins whatever its statistic, so that needs no refining.
    if accurately or any_lane((doubts > 0) & (running > 1)):
        direct.refine(state, K, i)


@subroutine
def _set_statistics(state: Bytes, samples: Records, comparison: Record, i: Position) -> None:
    """Set each arm's statistic to Φ⁻¹(P), where P is its P(best).

    It is found from the smaller of P and 1 − P. The latter is taken as the sum of the other arms'
    chances, since subtracting would lose its digits when P is near 1.
    """
    comparison.wanted[:] = 0
    for k in range(len(samples)):
        sample, P, others = samples[k], _chance(state, k, i), to_real(TINY)
        for j in range(len(samples)):
            if j != k:
                others += _chance(state, j, i)
        comparison.z[i] = log(smaller(P, others) / (P + others))
        comparison.side[i], comparison.wanted[i] = where(others < P, -1, 1), sample.wanted[i]
        tails_to_z(comparison)
        z = where(sample.wanted[i] != 0, comparison.z[i], sample.z[i])
        sample.z[i] = sample.futility_z[i] = z


@inline
def _drop(samples: Records, verdicts: Records, look: Record, i: Position) -> Vector:
    """Drop the arms at or below the futility bound, unless they lead, and count those dropped."""
    top, dropped = to_real(-math.inf), to_int(0)
    for sample in samples:
        top = where(sample.wanted[i] != 0, larger(top, sample.z[i]), top)
    for k in range(len(samples)):
        z = samples[k].z[i]
        futile = (samples[k].wanted[i] != 0) & (z <= look.futility + SAME) & (z < top - SAME)
        verdicts[k].status[i] = where(futile, DROPPED, verdicts[k].status[i])
        samples[k].wanted[i] -= futile
        dropped += futile
    return dropped


@engine_stage
def for_the_best(batch: Batch, number: int) -> None:
    """Take this look. Dropping an arm changes the others' P(best), so they are judged again."""
    trial, samples, look = batch.trial, batch.samples, batch.looks[number]
    verdicts = current(batch.verdicts, trial, len(samples))
    count_samples(batch.arms, batch.groups, samples)
    trial.any_running = False
    for i in vectors():
        running = trial.looks_taken[i] == 0
        changed = any_lane(running)
        while changed:
            _find_chances(batch.posteriors, samples, look, i, is_traced(batch))
            _set_statistics(batch.posteriors, samples, batch.comparison, i)
            changed = any_lane(_drop(samples, verdicts, look, i) > 0)

        still_open, winners = to_int(0), to_int(0)
        for verdict in verdicts:
            still_open += verdict.status[i] == OPEN
        for k in range(len(samples)):
            verdict, judged = verdicts[k], samples[k].wanted[i] != 0
            keep_largest(verdict, look, i, samples[k].z[i], judged)
            alone = judged & (still_open == 1)
            verdict.largest[i] = where(alone, math.inf, verdict.largest[i])
            wins = alone | (judged & (samples[k].z[i] > look.efficacy + SAME))
            verdict.status[i] = where(wins, REJECTED, verdict.status[i])
            verdict.selected[i] += wins
            winners += wins
        conclude(batch, verdicts, number, i, winners > 0)
    note_for_trace(look, samples, verdicts)
