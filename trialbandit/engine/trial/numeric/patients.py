"""What happens to a patient whose outcome has been drawn: it may go missing, and is revealed."""

import math

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.gaussian import normal
from trialbandit.engine.lanes.generator import draw
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    sqrt,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior.summaries import add_outcome, squares, summary
from trialbandit.engine.trial.numeric.state import (
    MEAN,
    MISSING,
    OBSERVED,
    VALUE,
    state_of,
    truth,
    waiting,
)
from trialbandit.engine.trial.state import (
    FATE_BITS,
    FATES,
    Batch,
    engine_stage,
    is_traced,
    patient_in,
)


@inline
def choose_arm(groups: Records, i: Position, drawn: Vector) -> Vector:
    """The last arm whose edge the draw reaches."""
    arm = to_int(0)
    for k in range(1, len(groups)):
        arm = where(drawn >= groups[k].edge[i], k, arm)
    return arm


@inline
def lose_outcomes(batch: Batch, t: int) -> None:
    """Patient t's outcome has been drawn as observed. Make it missing in some lanes."""
    state, patient, outcome = state_of(batch), patient_in(batch.pending, t), waiting(batch, t)
    if is_traced(batch):
        batch.steps[t].outcome = outcome.y[0]
    if not state.loses_outcomes:
        return
    for i in vectors():
        arm, success, limit = patient[i] >> FATE_BITS, outcome.y[i] >= state.threshold, to_int(0)
        for k in range(len(batch.arms)):
            rates = truth(state, k)
            rate = where(success, rates.missing_on_success, rates.missing_on_failure)
            limit = where(arm == k, rate, limit)
        patient[i] = arm << FATE_BITS | where(draw(batch.generator, i) < limit, MISSING, OBSERVED)


@inline
def _impute(state: Record, K: int, generator: Record, i: Position, arm: Vector) -> Vector:
    """What would be told in place of each lane's outcome, or NaN for nothing."""
    if state.imputation == VALUE:
        value = to_real(math.nan)
        for k in range(K):
            value = where(arm == k, truth(state, k).imputed, value)
        return value
    m, mean = to_real(0), to_real(0)
    for k in range(K):
        seen, here = summary(state.observed, k), arm == k
        m, mean = where(here, seen.m[i], m), where(here, seen.mean[i], mean)
    if state.imputation == MEAN:
        return where(m > 0, mean, math.nan)
    Q = to_real(0)
    for k in range(K):
        Q = where(arm == k, squares(summary(state.observed, k), i), Q)
    sd = sqrt(Q * (m + 1) / (m * (m - 1)))
    return where(m >= 2, mean + sd * normal(draw(generator, i)), math.nan)


@inline
def as_analysed(state: Record, K: int, code: Vector, y: Vector) -> tuple[Vector, Vector]:
    """The arm that the analysis counts a patient on, or −1, and the outcome that it counts."""
    arm, seen = code >> FATE_BITS, code & (FATES - 1) == OBSERVED
    if state.analysed == state.observed:
        return where(seen, arm, -1), y
    stand_in = to_real(0)
    for k in range(K):
        stand_in = where(arm == k, truth(state, k).stand_in, stand_in)
    return arm, where(seen, y, stand_in)


@inline
def reveal_outcome(batch: Batch, oldest: int) -> None:
    """Count a patient, and add the outcome, or what takes its place, to the arm's summaries."""
    state, groups, K = state_of(batch), batch.groups, len(batch.arms)
    patient, outcome, observed = (
        patient_in(batch.pending, oldest),
        waiting(batch, oldest),
        state.observed,
    )
    for i in vectors():
        arm, seen = patient[i] >> FATE_BITS, patient[i] & (FATES - 1) == OBSERVED
        state.total[i] += where(arm < K, outcome.y[i], 0.0)
        for k in range(K):
            groups[k].allocated[i] += arm == k
        add_outcome(observed, K, i, where(seen, arm, -1), outcome.y[i])
    if state.analysed != observed or state.period:
        for i in vectors():
            arm, y = as_analysed(state, K, patient[i], outcome.y[i])
            if state.analysed != observed:
                add_outcome(state.analysed, K, i, arm, y)
            if state.period:
                add_outcome(state.period, K, i, arm, y)
    if state.told != observed:
        told = state.told
        for i in vectors():
            arm, seen = patient[i] >> FATE_BITS, patient[i] & (FATES - 1) == OBSERVED
            outcome.y[i] = y = where(seen, outcome.y[i], _impute(state, K, batch.generator, i, arm))
            add_outcome(told, K, i, where(y == y, arm, -1), y)
        if is_traced(batch):
            batch.steps[oldest].told = outcome.y[0]


@engine_stage
def reveal(batch: Batch, oldest: int) -> None:
    reveal_outcome(batch, oldest)
