"""Which arms are recruiting, and whose controls a patient is among.

Any look can close an arm. Where the arms are staggered, by `joins`, `cap` or `expected_success`, an
arm can also be waiting or full, and each has a `SPELL` that says when it recruited.
"""

from typing import Any

from trialbandit.engine.lanes.batch import Record, Records, allocate
from trialbandit.engine.lanes.compiling import inline, pasted
from trialbandit.engine.lanes.maths import larger, smaller
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, to_int, vectors, where
from trialbandit.engine.trial.outcome_model import OutcomeModel
from trialbandit.engine.trial.state import (
    FATE_BITS,
    FULL,
    NEVER,
    OPEN,
    SPELL,
    WAITING,
    Batch,
    current,
    engine_stage,
    patient_in,
)
from trialbandit.study.request.recruitment import Recruitment


@pasted
def pass_on_closures(batch: Batch, verdicts: Records, i: Position) -> None:
    """Halt the lanes that will take no more patients. In the others, tell the rule what is open.

    Under `shrink` it is not told: it goes on giving closed arms places, which are left empty.
    """
    trial, to_recruit = batch.trial, to_int(0)
    for verdict in verdicts[1:]:
        to_recruit += verdict.status[i] <= WAITING
    goes_on = (trial.looks_taken[i] == 0) & (to_recruit > 0)
    trial.halted[i] = goes_on == 0
    trial.any_empty |= any_lane(goes_on == 0)
    for k in range(len(verdicts)):
        is_open = verdicts[k].status[i] == OPEN
        any_closed = any_lane(goes_on & (is_open == 0))
        if trial.shrink:
            trial.any_empty |= any_closed
        else:
            batch.arms[k].open[i] = where(goes_on, to_int(is_open), batch.arms[k].open[i])
            trial.any_closed |= any_closed


@engine_stage
def recruit(batch: Batch, t: int) -> None:
    """With t patients allocated, open the arms that are due, and note those that have stopped."""
    trial, K = batch.trial, len(batch.arms)
    verdicts, spells = current(batch.verdicts, trial, K), current(batch.spells, trial, K)
    for i in vectors():
        running, recruiting, soonest = trial.looks_taken[i] == 0, to_int(0), to_int(NEVER)
        for k in range(1, K):
            status = verdicts[k].status[i]
            recruiting += status == OPEN
            soonest = where(status == WAITING, smaller(soonest, spells[k].joins), soonest)
        due = where(recruiting == 0, larger(soonest, t), t)
        for k in range(1, K):
            verdict, spell = verdicts[k], spells[k]
            opens = running & (verdict.status[i] == WAITING) & (spell.joins <= due)
            verdict.status[i] = where(opens, OPEN, verdict.status[i])
            spell.opens_at[i] = where(opens, t, spell.opens_at[i])
            stops = (spell.opens_at[i] <= t) & ((verdict.status[i] != OPEN) | (running == 0))
            spell.stops_at[i] = where(stops, smaller(spell.stops_at[i], t), spell.stops_at[i])
        pass_on_closures(batch, verdicts, i)
    trial.next_change = NEVER
    for spell in spells:
        if t < spell.joins < trial.next_change:
            trial.next_change = spell.joins


@engine_stage
def fill(batch: Batch, t: int) -> None:
    """Count patient t against the cap."""
    trial, K, patient = batch.trial, len(batch.arms), patient_in(batch.pending, t)
    verdicts, spells = current(batch.verdicts, trial, K), current(batch.spells, trial, K)
    for i in vectors():
        arm, filled = patient[i] >> FATE_BITS, to_int(0)
        for k in range(1, K):
            spells[k].patients[i] += arm == k
            filled += (arm == k) & (spells[k].patients[i] == trial.cap)
        if any_lane(filled > 0):
            for k in range(1, K):
                make_full(verdicts[k], spells[k], i, (filled > 0) & (arm == k), t + 1)
            pass_on_closures(batch, verdicts, i)
            trial.next_change = t + 1


@inline
def make_full(verdict: Record, spell: Record, i: Position, lanes: Vector, size: int) -> None:
    verdict.status[i] = where(lanes, FULL, verdict.status[i])
    spell.stops_at[i] = where(lanes, size, spell.stops_at[i])
    spell.filled[i] += lanes


@engine_stage
def call_up(batch: Batch, number: int) -> None:
    """Say which arms this look judges: those recruiting, and full ones that are followed up."""
    trial, K, followed = batch.trial, len(batch.arms), batch.looks[number].followed
    verdicts, spells = current(batch.verdicts, trial, K), current(batch.spells, trial, K)
    for k in range(1, K):
        for i in vectors():
            status = verdicts[k].status[i]
            due = (status == OPEN) | ((status == FULL) & (spells[k].stops_at[i] <= followed))
            batch.samples[k].wanted[i] = due & (trial.looks_taken[i] == 0)


@inline
def is_served(batch: Batch, k: int, t: int, i: Position) -> Vector:
    """Whether patient t, if on the control, is among arm k's controls."""
    spell = batch.spells[batch.trial.number * len(batch.arms) + k]
    return ((spell.opens_at[i] <= t) | batch.trial.all_controls) & (spell.stops_at[i] > t)


def stages(model: OutcomeModel[Any]) -> dict[str, Any]:
    if not model.staggered:
        return {}
    return {"recruit": recruit, "call_up": call_up, "fill": model.trial.design.cap and fill}


def stagger(model: OutcomeModel[Any], batch: Batch, batches: int) -> Batch:
    """Add what staggered arms need. They all start by waiting, if only for the first patient."""
    trial, K = model.trial, model.arms
    joins, cap = Recruitment.of(trial.design, K, trial.scenario.n)
    batch.trial["cap"], batch.trial["all_controls"] = cap or 0, trial.analysis.controls == "all"
    batch.verdicts.reshape(batches, K)["status"][:, 1:] = WAITING
    spells = allocate(SPELL, K * batches, joins=joins * batches, opens_at=NEVER, stops_at=NEVER)
    return batch._replace(spells=spells)
