"""The sums behind the `ipw` estimator: each analysed patient's weight w = 1/π, and its square.

π is the probability of the patient's allocation. Every patient is followed up in the end, so a
weight can be added as soon as its patient is treated. A weight is rounded to float32. Sums of equal
weights are then exact, and give the plain proportion.
"""

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    to_int,
    to_real,
    to_single,
    vectors,
    where,
)
from trialbandit.engine.trial.state import (
    FATE_BITS,
    FATES,
    MISSING_FAILURE,
    MISSING_SUCCESS,
    OBSERVED_FAILURE,
    OBSERVED_SUCCESS,
    OPEN,
    Batch,
    current,
    engine_stage,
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
def _add(sums: Record, i: Position, lanes: Vector, value: Vector) -> None:
    sums[i] = where(lanes, sums[i] + value, sums[i])


@engine_stage
def weigh(batch: Batch, t: int) -> None:
    trial, arms, groups, K = batch.trial, batch.arms, batch.groups, len(batch.arms)
    patient, sums = patient_in(batch.pending, t), current(batch.weights, trial, K)
    in_burn_in, verdicts = t < trial.burn_in_patients, current(batch.verdicts, trial, K)
    planned, any_empty = in_burn_in or groups[0].planned_share != 0, trial.any_empty
    for i in vectors():
        arm = patient[i] >> FATE_BITS
        w = _by_plan(arms, groups, i, arm, in_burn_in) if planned else _by_chance(groups, i, arm)
        trial.weight[i] = w
    for k in range(K):
        total, missing_as = sums[k], batch.samples[k].missing_as
        # The fates run from an observed success, through the two missing ones, to an observed
        # failure. So the analysis's successes are the first few, and its failures the last few.
        most_success = MISSING_FAILURE if missing_as > 0 else OBSERVED_SUCCESS
        least_failure = MISSING_SUCCESS if missing_as < 0 else OBSERVED_FAILURE
        for i in vectors():
            fate, w = patient[i] - FATES * k, to_real(trial.weight[i])
            here = (fate >= 0) & (fate < FATES)
            if any_empty:
                here &= (trial.looks_taken[i] == 0) & (verdicts[k].status[i] == OPEN)
            success, failure = here & (fate <= most_success), here & (fate >= least_failure)
            _add(total.successes, i, success, w)
            _add(total.failures, i, failure, w)
            _add(total.squared_successes, i, success, w * w)
            _add(total.squared_failures, i, failure, w * w)
