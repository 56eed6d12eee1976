"""A look in a trial with no control. An arm's statistic is Φ⁻¹(P(best among the open arms))."""

import math
from typing import Any

from trialbandit.engine.inference.comparison import tails_to_z
from trialbandit.engine.lanes.addresses import call
from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.maths import larger, log, smaller
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior.quadrature import TINY
from trialbandit.engine.trial.state import (
    DROPPED,
    EQUIVALENT,
    OPEN,
    REJECTED,
    Batch,
    current,
    engine_stage,
)
from trialbandit.engine.trial.stopping import decisions
from trialbandit.engine.trial.stopping.decider import Decider
from trialbandit.engine.trial.stopping.verdicts import (
    SAME,
    conclude,
    keep_largest,
    note_end,
    note_start,
)


@subroutine
def _set_statistics(samples: Records, comparison: Record, i: Position) -> None:
    """Set each arm's statistic to Φ⁻¹(P), where P is its P(best). Where that is NaN, so is this.

    It is found from the smaller of P and 1 − P. The latter is taken as the sum of the other arms'
    chances, since subtracting would lose its digits when P is near 1.
    """
    comparison.wanted[:] = 0
    for k in range(len(samples)):
        sample, P, others = samples[k], samples[k].chance[i], to_real(TINY)
        for j in range(len(samples)):
            if j != k:
                others += samples[j].chance[i]
        comparison.z[i] = log(smaller(P, others) / (P + others))
        comparison.side[i], comparison.wanted[i] = where(others < P, -1, 1), sample.wanted[i]
        tails_to_z(comparison)
        z = where(sample.wanted[i] != 0, where(P == P, comparison.z[i], P), sample.z[i])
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
def decide(batch: Batch, number: int) -> None:
    """Take this look. Dropping an arm changes the others' P(best), so they are judged again."""
    trial, samples, look = batch.trial, batch.samples, batch.looks[number]
    verdicts = current(batch.verdicts, trial, len(samples))
    call(trial.update_samples, batch, number)
    note_start(look, samples, verdicts)
    trial.any_running = False
    for i in vectors():
        running = trial.looks_taken[i] == 0
        changed = any_lane(running)
        while changed:
            call(trial.find_chances, batch, number, i)
            _set_statistics(samples, batch.comparison, i)
            changed = any_lane(_drop(samples, verdicts, look, i) > 0)

        still_open, winners = to_int(0), to_int(0)
        for verdict in verdicts:
            still_open += verdict.status[i] == OPEN
        for k in range(len(samples)):
            verdict, judged = verdicts[k], samples[k].wanted[i] != 0
            keep_largest(verdict, i, samples[k].z[i] * look.scale, judged)
            alone = judged & (still_open == 1)
            verdict.largest[i] = where(alone, math.inf, verdict.largest[i])
            wins = alone | (judged & (samples[k].z[i] > look.efficacy + SAME))
            verdict.status[i] = where(wins, REJECTED, verdict.status[i])
            verdict.selected[i] += wins
            winners += wins
        ends = winners > 0
        if trial.equate:
            for sample in samples:
                sample.wanted[i] = where(ends, 0, sample.wanted[i])
            call(trial.equate, batch, number, i)
            for verdict in verdicts:
                ends |= verdict.status[i] == EQUIVALENT
        conclude(batch, verdicts, number, i, ends)
    note_end(look, samples, verdicts)


class ForTheBest(Decider):
    def stages(self) -> dict[str, Any]:
        own = self.model.look_stages()
        return {
            "find_chances": own.find_chances,
            "decide": decide,
            "equate": self.equates and decisions.equate,
            "find_closeness": self.equates and own.closeness_of_all,
        }

    def nanoseconds_per_look(self) -> float:
        model = self.model
        equating = model.nanoseconds_to_equate(model.arms) if self.equates else 0
        return model.nanoseconds_to_find_best() + equating
