"""A look at which each experimental arm is judged against the control."""

import math
from typing import Any

from trialbandit.engine.lanes.addresses import call
from trialbandit.engine.lanes.batch import Record, Records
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
from trialbandit.engine.trial.state import (
    CLOSED,
    DROPPED,
    FULL,
    REJECTED,
    Batch,
    current,
    engine_stage,
)
from trialbandit.engine.trial.stopping import comparing, decisions
from trialbandit.engine.trial.stopping.decider import Decider
from trialbandit.engine.trial.stopping.verdicts import (
    SAME,
    conclude,
    keep_largest,
    note_end,
    note_start,
    own_bound,
    settle,
)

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


@inline
def _reject(
    samples: Records, verdicts: Records, look: Record, final: Record, i: Position
) -> Vector:
    """Reject the arms above the efficacy bound, and give the lanes that have any."""
    earlier, now = to_int(0), to_int(0)
    for k in range(1, len(samples)):
        sample, verdict, z = samples[k], verdicts[k], samples[k].z[i]
        scale = own_bound(verdict, i, look.scale, final.scale)
        keep_largest(verdict, i, z * scale, sample.wanted[i] != 0)
        earlier += verdict.status[i] == REJECTED
        above = z > own_bound(verdict, i, look.efficacy, final.efficacy)
        now += settle(sample, verdict, i, above, REJECTED)
    if any_lane(now > 0):
        _select(samples, verdicts, i, (now > 0) & (earlier == 0))
    return now > 0


@inline
def _drop(samples: Records, verdicts: Records, look: Record, final: Record, i: Position) -> None:
    """Drop the arms at or below the futility bound. A full arm that is not dropped just closes."""
    for k in range(1, len(samples)):
        sample, verdict = samples[k], verdicts[k]
        bound = own_bound(verdict, i, look.futility, final.futility)
        settle(sample, verdict, i, sample.futility_z[i] <= bound + SAME, DROPPED)
        if any_lane(verdict.status[i] == FULL):
            settle(sample, verdict, i, verdict.status[i] == FULL, CLOSED)


@engine_stage
def decide(batch: Batch, number: int) -> None:
    """Take this look. Each arm that it judges gets the first decision that applies.

    An undefined statistic and an absent bound are both NaN, so neither leads to a decision.
    """
    trial, samples, look, final = batch.trial, batch.samples, batch.looks[number], batch.looks[-1]
    verdicts = current(batch.verdicts, trial, len(samples))
    note_start(look, samples, verdicts)
    trial.any_running, is_final = False, number == len(batch.looks) - 1
    for i in vectors():
        judged = to_int(0)
        for k in range(1, len(samples)):
            judged += samples[k].wanted[i]
        rejects = _reject(samples, verdicts, look, final, i)
        if trial.equate:
            call(trial.equate, batch, number, i)
        if trial.expect_success:
            call(trial.expect_success, batch, number, i)
        _drop(samples, verdicts, look, final, i)
        if trial.keep_best:
            call(trial.keep_best, batch, number, i)
        undecided, passed_over = to_int(0), to_int(0)
        for k in range(1, len(samples)):
            undecided += verdicts[k].status[i] <= FULL
            passed_over += samples[k].wanted[i]
        if is_final or any_lane(passed_over < judged):
            ends = (undecided == 0) | (rejects & trial.stop_on_first)
            conclude(batch, verdicts, number, i, ends)
        else:
            trial.any_running |= any_lane(trial.looks_taken[i] == 0)
    note_end(look, samples, verdicts)


class AgainstControl(Decider):
    def stages(self) -> dict[str, Any]:
        model, stopping, periods = self.model, self.stopping, self.model.trial.analysis.periods
        difference, futility_difference = model.differences
        return {
            "start_period": periods and comparing.start_period,
            "end_period": periods and model.look_stages().end_period,
            "compare": comparing.compare,
            "statistic": model.statistic(difference),
            "futility_statistic": futility_difference != difference
            and model.statistic(futility_difference),
            "decide": stopping and decide,
            "equate": self.equates and decisions.equate,
            "find_closeness": self.equates and model.look_stages().closeness_to_control,
            "expect_success": stopping and stopping.expected_success and decisions.expect_success,
            "keep_best": stopping and stopping.keep and decisions.keep_best,
        }

    def nanoseconds_per_look(self) -> float:
        model = self.model
        sides = 2 if model.trial.analysis.alternative == "two_sided" else 1
        testing = sum(map(model.nanoseconds_to_test, set(model.differences)))
        equating = model.nanoseconds_to_equate(2) if self.equates else 0
        return (model.arms - 1) * (sides * testing + equating + _DECIDING)
