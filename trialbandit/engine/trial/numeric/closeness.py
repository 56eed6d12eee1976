"""For equivalence: the posterior probability that means are close.

It is NaN unless every arm that the look judges is ready.
"""

import math

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.inference.means import whole
from trialbandit.engine.lanes.batch import Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import Position, Vector, to_int, where
from trialbandit.engine.posterior.close_means import chance_of_all, chance_of_pair
from trialbandit.engine.trial.numeric.state import state_of
from trialbandit.engine.trial.state import Batch, vector_stage


@inline
def _all_ready(samples: Records, i: Position) -> Vector:
    unready = to_int(0)
    for sample in samples:
        unready += where(whole(sample).variance[i] > 0, 0, sample.wanted[i])
    return unready == 0


@vector_stage
def to_control(batch: Batch, number: int, i: Position) -> None:
    ready, d = _all_ready(batch.samples, i), batch.trial.equivalence_difference
    batch.samples[0].chance[i] = math.nan
    for sample in batch.samples[1:]:
        control = whole(control_of(sample))
        chance = chance_of_pair(whole(sample), control, i, d)
        sample.chance[i] = where(ready & (control.variance[i] > 0), chance, math.nan)


@vector_stage
def of_all(batch: Batch, number: int, i: Position) -> None:
    samples, d = batch.samples, batch.trial.equivalence_difference
    ready = _all_ready(samples, i)
    for sample in samples:
        whole(sample).in_play[i] = where(ready, sample.wanted[i], 0)
    chance = chance_of_all(state_of(batch).analysed, len(samples), i, d)
    for sample in samples:
        sample.chance[i] = where(ready, chance, math.nan)
