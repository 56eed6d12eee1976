"""The weight w = 1/π that the `ipw` estimator gives a patient. Each outcome sums them in its way.

π is the probability of the patient's allocation. Every patient is followed up in the end, so a
weight can be added as soon as its patient is treated. A weight is rounded to float32. Sums of equal
weights are then exact, and give the plain estimate.
"""

from trialbandit.engine.lanes.batch import Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    to_int,
    to_single,
    vectors,
    where,
)
from trialbandit.engine.trial.recruiting import is_served
from trialbandit.engine.trial.state import (
    FATE_BITS,
    OPEN,
    Batch,
    patient_in,
)


@inline
def _by_chance(groups: Records, i: Position, arm: Vector) -> Vector:
    """The weight from the part of the draw's range that led to this arm."""
    low, high = to_int(0), to_int(ONE)
    for k in range(1, len(groups)):
        edge = groups[k].edge[i]
        low, high = where(arm == k, edge, low), where(arm == k - 1, edge, high)
    return ONE / to_single(high - low)


@inline
def _by_plan(arms: Records, groups: Records, i: Position, arm: Vector, equal: bool) -> Vector:
    """The weight from the arm's planned share among the open arms, as in permuted blocks."""
    total, share = to_single(0), to_single(1)
    for k in range(len(arms)):
        planned = to_single(1 if equal else groups[k].planned_share)
        total, share = total + planned * arms[k].open[i], where(arm == k, planned, share)
    return total / share


@inline
def set_weights(batch: Batch, t: int) -> None:
    """Set `trial.weight` for patient t, who has just been given an arm."""
    trial, arms, groups = batch.trial, batch.arms, batch.groups
    patient, in_burn_in = patient_in(batch.pending, t), t < trial.burn_in_patients
    planned = in_burn_in or groups[0].planned_share != 0
    for i in vectors():
        arm = patient[i] >> FATE_BITS
        w = _by_plan(arms, groups, i, arm, in_burn_in) if planned else _by_chance(groups, i, arm)
        trial.weight[i] = w


@inline
def arm_of(batch: Batch, row: int) -> int:
    """The arm whose patients are in one of the `sample_rows`."""
    return row if row < len(batch.arms) else 0


@inline
def is_counted(batch: Batch, row: int, t: int, i: Position, chosen: Vector) -> Vector:
    """Of the lanes in which a row's arm was chosen for patient t, those where it counts there."""
    trial, K = batch.trial, len(batch.arms)
    if row >= K:
        chosen &= is_served(batch, row - K + 1, t, i)
    if not trial.any_empty:
        return chosen
    verdict = batch.verdicts[trial.number * K + arm_of(batch, row)]
    return chosen & (trial.halted[i] == 0) & (verdict.status[i] == OPEN)
