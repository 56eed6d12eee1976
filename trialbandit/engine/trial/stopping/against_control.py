"""A look at which each experimental arm is judged against the control."""

import math
from typing import Any

from trialbandit.engine.lanes.batch import Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.trial.state import DROPPED, OPEN, REJECTED, Batch, current, engine_stage
from trialbandit.engine.trial.stopping import comparing
from trialbandit.engine.trial.stopping.decider import Decider
from trialbandit.engine.trial.stopping.verdicts import SAME, conclude, keep_largest, note_for_trace

# Nanoseconds per look and arm.
_DECIDING = 3


@inline
def _select(samples: Records, verdicts: Records, i: Position, first_time: Vector) -> None:
    """At a trial's first rejection, select the rejecting arm that has the largest statistic.

    If m arms tie, each counts as selected in 1/m of the trial.
    """
    top, tied = to_real(-math.inf), to_real(0)
    for k in range(len(samples)):
        z = samples[k].z[i]
        top = where((verdicts[k].status[i] == REJECTED) & (z > top), z, top)
    for k in range(len(samples)):
        tied += (verdicts[k].status[i] == REJECTED) & (samples[k].z[i] >= top - SAME)
    for k in range(len(samples)):
        chosen = first_time & (verdicts[k].status[i] == REJECTED) & (samples[k].z[i] >= top - SAME)
        verdicts[k].selected[i] = where(chosen, 1 / tied, verdicts[k].selected[i])


@engine_stage
def decide(batch: Batch, number: int) -> None:
    """Take this look: each open experimental arm rejects, is dropped or stays open.

    An undefined statistic and an absent bound are both NaN, so neither leads to a decision.
    """
    trial, samples, look = batch.trial, batch.samples, batch.looks[number]
    verdicts = current(batch.verdicts, trial, len(samples))
    trial.any_running = False
    for i in vectors():
        earlier, now, still_open = to_int(0), to_int(0), to_int(0)
        for k in range(1, len(samples)):
            sample, verdict = samples[k], verdicts[k]
            judged, status = sample.wanted[i] != 0, verdict.status[i]
            keep_largest(verdict, look, i, sample.z[i], judged)
            rejects = judged & (sample.z[i] > look.efficacy)
            futile = judged & (sample.futility_z[i] <= look.futility + SAME)
            verdict.status[i] = where(rejects, REJECTED, where(futile, DROPPED, status))
            earlier, now = earlier + (status == REJECTED), now + rejects
            still_open += verdict.status[i] == OPEN
        if any_lane(now > 0):
            _select(samples, verdicts, i, (now > 0) & (earlier == 0))
        conclude(batch, verdicts, number, i, (still_open == 0) | ((now > 0) & trial.stop_on_first))
    note_for_trace(look, samples, verdicts)


class AgainstControl(Decider):
    def stages(self) -> dict[str, Any]:
        model, periods = self.model, self.model.trial.analysis.periods
        difference, futility_difference = model.differences
        return {
            "start_period": periods and comparing.start_period,
            "end_period": periods and model.look_stages().end_period,
            "compare": comparing.compare,
            "statistic": model.statistic(difference),
            "futility_statistic": futility_difference != difference
            and model.statistic(futility_difference),
            "decide": self.stopping and decide,
        }

    def nanoseconds_per_look(self) -> float:
        model = self.model
        sides = 2 if model.trial.analysis.alternative == "two_sided" else 1
        testing = sum(map(model.nanoseconds_to_test, set(model.differences)))
        return (model.arms - 1) * (sides * testing + _DECIDING)
