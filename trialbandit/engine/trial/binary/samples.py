"""The analysed successes and failures: as the looks see them, and as they are weighted."""

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.inference.normal import current_period
from trialbandit.engine.lanes.batch import Bytes, Record, Records, record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import larger, magnitude
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior import direct
from trialbandit.engine.posterior.quadrature import SUBSET
from trialbandit.engine.trial.state import (
    FATES,
    MISSING_FAILURE,
    MISSING_SUCCESS,
    OBSERVED_FAILURE,
    OBSERVED_SUCCESS,
    Batch,
    current,
    engine_stage,
    is_traced,
    patient_in,
    sample_rows,
    vector_stage,
)
from trialbandit.engine.trial.weighting import arm_of, is_counted, set_weights

# A P(best) that is this near a bound, or the leader's, is worked out again more accurately.
_NEAR = 10 * direct.ERROR


@inline
def _count_samples(arms: Records, groups: Records, samples: Records) -> None:
    """Count each arm's successes and failures as the analysis sees them, among patients revealed.

    Imputed outcomes are taken out, and missing ones are added if the analysis counts them.
    """
    for k in range(len(arms)):
        arm, group, sample = arms[k], groups[k], samples[k]
        for i in vectors():
            S, F = arm.s[i] - group.imputed_successes[i], arm.f[i] - group.imputed_failures[i]
            missing = group.allocated[i] - S - F
            sample.s[i] = S + missing if sample.missing_as > 0 else S
            sample.f[i] = F + missing if sample.missing_as < 0 else F


@engine_stage
def update_samples(batch: Batch, look: int) -> None:
    _count_samples(batch.arms, batch.groups, batch.samples)


@engine_stage
def end_period(batch: Batch, oldest: int) -> None:
    """Add the period that has just ended to each arm's score U and its variance V."""
    samples = batch.samples
    _count_samples(batch.arms, batch.groups, samples)
    for i in vectors():
        for sample in samples[1:]:
            U, V = current_period(sample, control_of(sample), i)
            sample.U[i], sample.V[i] = sample.U[i] + U, sample.V[i] + V
        for sample in samples[1:]:
            for one in (sample, control_of(sample)):
                one.earlier_s[i], one.earlier_f[i] = one.s[i], one.f[i]


@inline
def _chance(state: Bytes, k: int, i: Position) -> Vector:
    return record(direct.subsets(state), SUBSET, 1 << k).q[i]


@vector_stage
def find_chances(batch: Batch, number: int, i: Position) -> None:
    """Work out each arm's P(best), among the arms whose statistic is still `wanted`.

    A quick approximation comes first. It is refined only if its error could change a decision,
    which is when a P(best) is near a bound, or when arms that could be dropped nearly tie to lead.
    """
    state, samples, look = batch.posteriors, batch.samples, batch.looks[number]
    K, running = len(samples), to_int(0)
    for sample in samples:
        running += sample.wanted[i]
    for k in range(K):
        single, sample = record(direct.subsets(state), SUBSET, 1 << k), samples[k]
        single.s[i], single.f[i] = sample.s[i], sample.f[i]
        single.open[i] = where(running > 0, sample.wanted[i], 1)
    doubts, top, leaders = to_int(direct.approximate(state, K, i)), to_real(0), to_int(0)
    for k in range(K):
        P = _chance(state, k, i)
        near = magnitude(P - look.futility_chance) < _NEAR
        near |= magnitude(P - look.efficacy_chance) < _NEAR
        doubts += near & (samples[k].wanted[i] != 0)
        top = larger(top, P)
    for k in range(K):
        leaders += _chance(state, k, i) > top - _NEAR
    doubts += (leaders > 1) & (top < look.futility_chance + _NEAR)
    # An arm that is left alone wins whatever its statistic, so that needs no refining.
    if is_traced(batch) or any_lane((doubts > 0) & (running > 1)):
        direct.refine(state, K, i)
    for k in range(K):
        samples[k].chance[i] = _chance(state, k, i)


@inline
def _add(sums: Record, i: Position, lanes: Vector, value: Vector) -> None:
    sums[i] = where(lanes, sums[i] + value, sums[i])


@inline
def analysed_fates(sample: Record) -> tuple[int, int]:
    """The last fate that the analysis counts as a success, and the first as a failure.

    The fates run from an observed success, through the two missing ones, to an observed failure.
    """
    return (
        MISSING_FAILURE if sample.missing_as > 0 else OBSERVED_SUCCESS,
        MISSING_SUCCESS if sample.missing_as < 0 else OBSERVED_FAILURE,
    )


@engine_stage
def weigh(batch: Batch, t: int) -> None:
    trial, rows = batch.trial, sample_rows(batch)
    patient, sums = patient_in(batch.pending, t), current(batch.weights, trial, rows)
    set_weights(batch, t)
    for row in range(rows):
        total, k = sums[row], arm_of(batch, row)
        most_success, least_failure = analysed_fates(batch.samples[k])
        for i in vectors():
            fate, w = patient[i] - FATES * k, to_real(trial.weight[i])
            here = is_counted(batch, row, t, i, (fate >= 0) & (fate < FATES))
            success, failure = here & (fate <= most_success), here & (fate >= least_failure)
            _add(total.successes, i, success, w)
            _add(total.failures, i, failure, w)
            _add(total.squared_successes, i, success, w * w)
            _add(total.squared_failures, i, failure, w * w)
