"""The sums behind the `ipw` estimator: each analysed patient's weight w = 1/π, and its square.

Every patient is followed up in the end, so they are added as the patient is treated. A weight is
rounded to float32. Sums of equal weights are then exact, and give the plain proportion.
"""

from trialbandit.engine.state import (
    FATE_BITS,
    FATES,
    OBSERVED_FAILURE,
    OBSERVED_SUCCESS,
    OPEN,
    Batch,
    current,
    engine_stage,
)
from trialbandit.lanes.batch import Records
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.generator import ONE
from trialbandit.lanes.vector import Position, Vector, to_int, to_real, to_single, vectors, where


@inline
def _by_chance(groups: Records, i: Position, arm: Vector) -> Vector:
    low, high = to_int(0), to_int(ONE)
    for k in range(1, len(groups)):
        edge = groups[k].edge[i]
        low, high = where(arm == k, edge, low), where(arm == k - 1, edge, high)
    return ONE / to_single(high - low)


@inline
def _by_plan(arms: Records, groups: Records, i: Position, arm: Vector, equal: bool) -> Vector:
    total, share = to_single(0), to_single(1)
    for k in range(len(arms)):
        planned = to_single(1 if equal else groups[k].planned_share)
        total, share = total + planned * arms[k].open[i], where(arm == k, planned, share)
    return total / share


@engine_stage
def weigh(batch: Batch, t: int) -> None:
    trial, arms, groups, K = batch.trial, batch.arms, batch.groups, len(batch.arms)
    patient, sums = batch.pending[t % len(batch.pending)], current(batch.weights, trial, K)
    in_burn_in, verdicts = t < trial.burn_in_patients, current(batch.verdicts, trial, K)
    for i in vectors():
        arm, fate = patient[i] >> FATE_BITS, patient[i] & (FATES - 1)
        if in_burn_in or groups[0].planned_share:
            w = to_real(_by_plan(arms, groups, i, arm, in_burn_in))
        else:
            w = to_real(_by_chance(groups, i, arm))
        seen = where(fate == OBSERVED_SUCCESS, 1, where(fate == OBSERVED_FAILURE, -1, 0))
        squared = w * w
        for k in range(K):
            here = arm == k
            if trial.any_empty:
                here &= (trial.looks_taken[i] == 0) & (verdicts[k].status[i] == OPEN)
            outcome = where(here, where(seen == 0, batch.samples[k].missing_as, seen), 0)
            total, success, failure = sums[k], outcome > 0, outcome < 0
            total.successes[i] += where(success, w, 0)
            total.failures[i] += where(failure, w, 0)
            total.squared_successes[i] += where(success, squared, 0)
            total.squared_failures[i] += where(failure, squared, 0)
