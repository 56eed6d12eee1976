"""The stages of a look that only some designs have: equivalence, expected success and `keep`.

Each works on the arms that are still `wanted`, which no earlier stage of the look has decided.
"""

import math

from trialbandit.engine.lanes.addresses import call, record_at
from trialbandit.engine.lanes.batch import Record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import GENERATOR, draw, uniform
from trialbandit.engine.lanes.maths import larger
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, to_int, to_real, where
from trialbandit.engine.trial.recruiting import make_full
from trialbandit.engine.trial.state import DROPPED, EQUIVALENT, OPEN, Batch, current, vector_stage
from trialbandit.engine.trial.stopping.verdicts import SAME, own_bound, settle


@vector_stage
def equate(batch: Batch, number: int, i: Position) -> None:
    """An arm is equivalent if the `chance` that `find_closeness` gives it is above the bound."""
    trial, samples = batch.trial, batch.samples
    verdicts = current(batch.verdicts, trial, len(samples))
    now, at_end, bounded = batch.looks[number].equivalence, batch.looks[-1].equivalence, to_int(0)
    for k in range(len(samples)):
        bounded += (samples[k].wanted[i] != 0) & (own_bound(verdicts[k], i, now, at_end) > 0)
    if not any_lane(bounded > 0):
        return
    call(trial.find_closeness, batch, number, i)
    for k in range(len(samples)):
        close = samples[k].chance[i] > own_bound(verdicts[k], i, now, at_end)
        settle(samples[k], verdicts[k], i, close, EQUIVALENT)


@vector_stage
def expect_success(batch: Batch, number: int, i: Position) -> None:
    """A recruiting arm above the bound becomes full."""
    trial, K, look = batch.trial, len(batch.samples), batch.looks[number]
    verdicts, spells = current(batch.verdicts, trial, K), current(batch.spells, trial, K)
    for k in range(1, K):
        sample = batch.samples[k]
        recruiting = (sample.wanted[i] != 0) & (verdicts[k].status[i] == OPEN)
        passes = recruiting & (sample.z[i] > look.expected_success)
        make_full(verdicts[k], spells[k], i, passes, look.allocated)
        spells[k].expected_at[i] = where(passes, number + 1, spells[k].expected_at[i])
        sample.wanted[i] -= passes


@inline
def _standing(sample: Record, i: Position) -> Vector:
    """The arm's statistic, made so that an undefined one is below even −∞."""
    z = sample.z[i]
    return where(z == z, larger(z, -1e300), -math.inf)


@inline
def _has(arms: Vector, k: int) -> Vector:
    return arms & (1 << k) != 0


@vector_stage
def keep_best(batch: Batch, number: int, i: Position) -> None:
    """Spare the arm with the largest statistic, as often as `keep` says, and drop the rest."""
    samples, K, places = batch.samples, len(batch.samples), batch.looks[number].keep
    verdicts = current(batch.verdicts, batch.trial, K)
    if not 0 < places < K - 1:
        return
    # `unspared` has a bit for each arm.
    unspared, generator = to_int(0), record_at(batch.trial.tie_breaker, GENERATOR)
    for k in range(1, K):
        unspared += where(samples[k].wanted[i] != 0, 1 << k, 0)
    for _ in range(places):
        top, tied = to_real(-math.inf), to_int(0)
        for k in range(1, K):
            top = where(_has(unspared, k), larger(top, _standing(samples[k], i)), top)
        for k in range(1, K):
            tied += _has(unspared, k) & (_standing(samples[k], i) >= top - SAME)
        to_skip = to_int(uniform(draw(generator, i)) * tied)
        for k in range(1, K):
            leads = _has(unspared, k) & (_standing(samples[k], i) >= top - SAME)
            unspared -= where(leads & (to_skip == 0), 1 << k, 0)
            to_skip -= leads
    for k in range(1, K):
        settle(samples[k], verdicts[k], i, _has(unspared, k), DROPPED)
