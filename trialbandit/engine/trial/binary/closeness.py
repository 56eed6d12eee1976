"""For equivalence: the posterior probability that success probabilities are close."""

import math

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.batch import Record, posterior
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import Position, Vector, any_lane
from trialbandit.engine.posterior.close_rates import BETA, chance_within
from trialbandit.engine.trial.binary.state import state_of
from trialbandit.engine.trial.state import Batch, vector_stage


@inline
def _enter(first: int, place: int, sample: Record, i: Position, wanted: Vector) -> None:
    one = record_at(first, BETA, place)
    one.a[i], one.b[i] = posterior(sample, i)
    one.in_play[i] = wanted


@vector_stage
def to_control(batch: Batch, number: int, i: Position) -> None:
    first = state_of(batch).betas
    batch.samples[0].chance[i] = math.nan
    for sample in batch.samples[1:]:
        if any_lane(sample.wanted[i] != 0):
            _enter(first, 0, control_of(sample), i, sample.wanted[i])
            _enter(first, 1, sample, i, sample.wanted[i])
            sample.chance[i] = chance_within(first, 2, i, batch.trial.equivalence_difference)


@vector_stage
def of_all(batch: Batch, number: int, i: Position) -> None:
    first, samples = state_of(batch).betas, batch.samples
    for k in range(len(samples)):
        _enter(first, k, samples[k], i, samples[k].wanted[i])
    chance = chance_within(first, len(samples), i, batch.trial.equivalence_difference)
    for sample in samples:
        sample.chance[i] = chance
