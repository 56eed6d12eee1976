"""Allocation in general: weights for any number of arms, closed arms, and a protected control."""

import math

from trialbandit.engine.lanes.batch import Records
from trialbandit.engine.lanes.compiling import inline, pasted
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.lanes.maths import larger, magnitude, smaller
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    sqrt,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.trial.allocation import TIE
from trialbandit.engine.trial.state import (
    FATE_BITS,
    MATCHED,
    SQUARE_ROOT,
    UNPROTECTED,
    Batch,
    engine_stage,
    is_traced,
    patient_in,
)


@inline
def _weigh_open_arms(arms: Records, i: Position, by_index: bool, tie: float) -> None:
    """Turn scores into weights, of which a closed arm gets none.

    Under an index rule, the open arms with the largest index get 1 and the others 0. Under any
    other rule the scores are the weights, but if all are zero the open arms get equal ones.
    """
    best = to_real(-math.inf)
    for arm in arms:
        best = larger(best, where(arm.open[i] != 0, arm.score[i], -math.inf))
    for arm in arms:
        if by_index:
            weight = to_real(arm.score[i] >= best - magnitude(best) * TIE - tie)
        else:
            weight = where(best > 0, arm.score[i], 1)
        arm.score[i] = where(arm.open[i] != 0, weight, 0)


@inline
def _protect_control(arms: Records, i: Position, control_share: float) -> Vector:
    """Set the control's score, and return the probability that is set aside for it.

    A matched control gets the largest of the other arms' weights, and nothing is set aside.
    """
    largest, open_arms = to_real(0), to_real(0)
    for arm in arms[1:]:
        largest, open_arms = larger(largest, arm.score[i]), open_arms + arm.open[i]
    share = 1 / (1 + sqrt(open_arms)) if control_share == SQUARE_ROOT else to_real(control_share)
    arms[0].score[i] = largest if control_share == MATCHED else share
    return to_real(0) if control_share == MATCHED else share


@inline
def _scale_above_floor(
    arms: Records, i: Position, scale: Vector, floor: float, room: Vector
) -> Vector:
    """The factor by which weights fill `room`, once the arms below the floor are raised to it.

    Raising some arms leaves less for the rest, which can take more of them below the floor. So the
    factor is worked out again until it takes no more.
    """
    raised = to_int(0)
    for _ in range(len(arms) - 1):
        low, rest = to_int(0), to_real(0)
        for arm in arms:
            is_low = arm.score[i] * scale < floor
            low += where(is_low, arm.open[i], 0)
            rest += where(is_low, 0, arm.score[i])
        if not any_lane(low > raised):
            break
        scale = where(rest > 0, (room - low * floor) / rest, scale)
        raised = low
    return scale


@inline
def _set_edges(arms: Records, groups: Records, i: Position, floor: float, taken: Vector) -> None:
    """Share what is not `taken` ∝ score, with a floor. The probabilities replace the scores."""
    total = arms[0].score[i]
    for k in range(1, len(arms)):
        total += arms[k].score[i]
    scale = (1 - taken) / total
    if floor > 0:
        scale = _scale_above_floor(arms, i, scale, floor, 1 - taken)
    for k in range(len(arms)):
        share = larger(arms[k].score[i] * scale, floor * arms[k].open[i])
        groups[k].edge[i], arms[k].score[i] = taken * ONE + 0.5, share
        taken += share


@engine_stage
def share(batch: Batch, t: int) -> None:
    trial, arms, groups = batch.trial, batch.arms, batch.groups
    protected = trial.control_share != UNPROTECTED
    # A control whose probability is fixed takes no part in the sharing.
    first = 1 if protected and trial.control_share != MATCHED else 0
    # A trace shows the indices, which the probabilities are about to replace.
    keeps_indices = trial.by_index and is_traced(batch)
    if keeps_indices:
        for k in range(len(arms)):
            batch.steps[t].scores[k] = arms[k].score[0]
    for i in vectors():
        taken = to_real(0)
        if protected or trial.any_closed:
            _weigh_open_arms(arms[1 if protected else 0 :], i, trial.by_index, trial.tie)
        if protected:
            taken = _protect_control(arms, i, trial.control_share)
        _set_edges(arms[first:], groups[first:], i, trial.min_probability, taken)
    if keeps_indices:
        for k in range(len(arms)):
            arms[k].score[0] = batch.steps[t].scores[k]


@engine_stage
def share_burn_in(batch: Batch, t: int) -> None:
    """Equal chances among the open arms with the fewest patients."""
    arms = batch.arms
    for i in vectors():
        fewest = to_int(t)
        for arm in arms:
            fewest = where(arm.open[i] != 0, smaller(fewest, arm.patients[i]), fewest)
        for arm in arms:
            arm.score[i] = where(arm.patients[i] == fewest, arm.open[i], 0)
        _set_edges(arms, batch.groups, i, 0.0, to_real(0))


@pasted
def _count(batch: Batch, t: int) -> None:
    patient = patient_in(batch.pending, t)
    for k in range(len(batch.arms)):
        patients = batch.arms[k].patients
        for i in vectors():
            patients[i] += patient[i] >> FATE_BITS == k


@engine_stage
def count(batch: Batch, t: int) -> None:
    """Add patient t to the chosen arm's `patients`, even if the place is then left empty."""
    _count(batch, t)


@engine_stage
def count_block(batch: Batch, t: int) -> None:
    """Add those of the block that has just ended, for a rule that may score again within one."""
    for earlier in range(batch.trial.counted, t):
        _count(batch, earlier)
    batch.trial.counted = t
