"""What the trial loop knows and the rules do not: the true probabilities, and every outcome."""

from typing import NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.engine.inference.comparison import COMPARISON_TYPE, SAMPLE_TYPE
from trialbandit.engine.lanes.batch import (
    ARMS_TYPE,
    INTS,
    REALS,
    SINGLES,
    Bytes,
    Record,
    Records,
    layout,
)
from trialbandit.engine.lanes.compiling import callback, pasted
from trialbandit.engine.lanes.generator import GENERATOR_TYPE
from trialbandit.engine.lanes.vector import POSITION_TYPE
from trialbandit.study.request.fields import MAX_ARMS

# A patient's fate is their outcome, and whether it is observed. A patient is stored as the code
# FATES · arm + fate. The fates are in the order in which they split the patient's random draw.
OBSERVED_SUCCESS, MISSING_SUCCESS, MISSING_FAILURE, OBSERVED_FAILURE = range(4)
FATE_BITS = 2
FATES = 1 << FATE_BITS
# The code of a place that stays empty, because the lane's trial has ended or the chosen arm has
# closed under `shrink`. It names an arm that no trial has, so it adds to no arm's counts.
NOBODY = FATES * MAX_ARMS + OBSERVED_FAILURE

# What has become of an arm. The first two will recruit, and the first three will be judged.
# `CLOSED` is for a full arm that has been judged, and has passed no bound.
OPEN, WAITING, FULL, REJECTED, DROPPED, EQUIVALENT, CLOSED = range(7)
# A number of patients that no trial reaches.
NEVER = 2**30
# The values of `control_share` that are not a probability.
UNPROTECTED, SQUARE_ROOT, MATCHED = 0, -1, -2

# The stages that the loop calls by their addresses, which are zero for those that are off.
STAGES = (
    *("score", "learn"),
    *("share", "share_burn_in", "count", "count_block", "withhold"),
    # Those of staggered arms, and of a kind of stopping.
    *("recruit", "fill", "call_up"),
    *("start_period", "compare", "decide", "equate", "expect_success", "keep_best"),
    # The outcome's.
    *("treat", "reveal", "finish", "weigh", "anchor", "replace", "gather"),
    *("update_samples", "end_period", "find_chances", "find_closeness"),
    *("statistic", "futility_statistic"),
)

# The trial's settings, and what the loop keeps for the whole batch.
TRIAL = layout(
    **dict.fromkeys(STAGES, "i8"),
    # The address of the outcome's own state.
    own="i8",
    n="i8",
    burn_in_patients="i8",
    block="i8",
    delay="i8",
    drift_per_patient="f8",
    min_probability="f8",
    control_share="f8",
    by_index="?",
    tie="f8",
    varies="i8",
    # Whether each arm's `news` is kept, which only a rule that learns and a trace need.
    keeps_news="?",
    # See `imputation` and `anchoring`.
    imputes="?",
    impute_from_counts="?",
    impute_initial="i4",
    anchor_after="i4",
    most_replacements="i4",
    anchored=INTS,
    # The current patient's weight. See `weighting`.
    weight=SINGLES,
    # See `stopping`.
    tests_greater="?",
    tests_less="?",
    difference="f8",
    futility_difference="f8",
    equivalence_difference="f8",
    periods="i8",
    stop_on_first="?",
    shrink="?",
    # The address of the generator that breaks ties under `keep`.
    tie_breaker="i8",
    # See `recruiting`. The arms that recruit may change once `next_change` patients are allocated.
    cap="i4",
    all_controls="?",
    next_change="i8",
    # The patients that `count_block` has counted.
    counted="i8",
    # Which batch this is, how many of its patients have been revealed, and the patient with whom
    # the `stratified` test's next period begins.
    number="i8",
    revealed="i8",
    next_period="i8",
    # Whether any lane has a trial that goes on, an arm that has closed while it does, places to
    # leave empty, or an arm that is owed a patient.
    any_running="?",
    any_closed="?",
    any_empty="?",
    any_owed="?",
    # The number of successes so far, whether or not they are observed.
    ens=INTS,
    # The looks that the trial took, once it has ended at one. Zero while it runs.
    looks_taken=INTS,
    # 1 once it takes no more patients. It may still have looks to take, for arms that are full.
    halted=INTS,
)

# What the loop keeps for each arm, beyond the record that the rule sees.
GROUP = layout(
    success="f8",
    missing_on_success="f8",
    missing_on_failure="f8",
    # The thresholds that split the current patient's draw among the four fates.
    seen_below="i4",
    success_below="i4",
    missing_below="i4",
    # See `imputation`.
    impute_a="f4",
    impute_total="f4",
    # See `weighting`. Zero if the rule has no planned shares.
    planned_share="f4",
    # Patients revealed, and the part of the arm's s and f that was imputed.
    allocated=INTS,
    imputed_successes=INTS,
    imputed_failures=INTS,
    # A patient goes to the last arm whose edge the draw reaches. The control's is zero.
    edge=INTS,
    # 1 if the arm has yet to appear in the burn-in's current permuted block.
    waiting=INTS,
)

# One for each look, with the final one. A trial without interim looks has just that.
LOOK = layout(
    followed="i8",
    allocated="i8",
    # On the z scale, and as probabilities. Where there is no bound they are NaN.
    efficacy="f8",
    futility="f8",
    efficacy_chance="f8",
    futility_chance="f8",
    # A z, a probability, and the arms to keep, which is 0 if there is no such bound.
    expected_success="f8",
    equivalence="f8",
    keep="i8",
    # The final efficacy bound divided by this look's.
    scale="f8",
    # For a trace, in the first lane: whether each arm was judged, its statistics, and its status
    # before and after.
    judged=("i1", MAX_ARMS),
    earlier_status=("i8", MAX_ARMS),
    z=("f8", MAX_ARMS),
    futility_z=("f8", MAX_ARMS),
    status=("i8", MAX_ARMS),
)

# What the looks decided, the patients owed (see `anchoring`), and the sums of `weighting`. There
# is a record for each arm of each batch, or none at all if the trial does not use that option.
VERDICT = layout(status=INTS, selected=REALS, largest=REALS)
# For staggered arms: the trial's size when the arm is due, opens and stops recruiting; under a cap,
# its patients; 1 if it became full; and the look, from 1, at which it did so by expected success.
SPELL = layout(
    joins="i4", opens_at=INTS, stops_at=INTS, patients=INTS, filled=INTS, expected_at=INTS
)
DEBT = layout(owed=INTS, incurred=INTS, usual_edge=INTS)
WEIGHTS = layout(successes=REALS, failures=REALS, squared_successes=REALS, squared_failures=REALS)

# For a trace: what happened to one patient in the first lane. `owed` has a bit for each arm.
# A binary outcome is in the `code`, and what the rule was told of it is the `news`.
STEP = layout(
    scores=("f8", MAX_ARMS), scored="?", owed="i4", code="i4", news="i4", outcome="f8", told="f8"
)

# The rows of an arm's counts in the loop's output.
ALLOCATED, SUCCESSES, FAILURES, IMPUTED_SUCCESSES, IMPUTED_FAILURES = range(5)
COUNTS = 5


class Output(NamedTuple):
    """Each has a column for each replication. `counts` and `statistics` have a row for each arm."""

    counts: NDArray[np.int32]
    statistics: NDArray[np.float64]
    ens: NDArray[np.int32]
    looks_taken: NDArray[np.int32]


OUTPUT_TYPE = types.NamedTuple(
    [types.int32[:, :, ::1], types.float64[:, ::1], types.int32[::1], types.int32[::1]], Output
)


class Batch(NamedTuple):
    """Everything that the loop and its stages work on. What an option does not need is empty."""

    trial: Record
    arms: Records
    groups: Records
    generator: Record
    rule_state: Bytes
    # A ring of the patients who are allocated but not yet revealed.
    pending: NDArray[np.int32]
    samples: Records
    comparison: Record
    looks: Records
    verdicts: Records
    spells: Records
    # The state of `posterior.direct`, where the best arm is sought.
    posteriors: Bytes
    debts: Records
    weights: Records
    steps: Records


BATCH_TYPE = types.NamedTuple(
    Batch(
        trial=numba.from_dtype(TRIAL),
        arms=ARMS_TYPE,
        groups=numba.from_dtype(GROUP)[::1],
        generator=GENERATOR_TYPE,
        rule_state=types.uint8[::1],
        pending=types.int32[:, ::1],
        samples=SAMPLE_TYPE[::1],
        comparison=COMPARISON_TYPE,
        looks=numba.from_dtype(LOOK)[::1],
        verdicts=numba.from_dtype(VERDICT)[::1],
        spells=numba.from_dtype(SPELL)[::1],
        posteriors=types.uint8[::1],
        debts=numba.from_dtype(DEBT)[::1],
        weights=numba.from_dtype(WEIGHTS)[::1],
        steps=numba.from_dtype(STEP)[::1],
    ),
    Batch,
)

# One of the engine's own stages takes the batch, and the number of a patient or of a look.
engine_stage = callback(types.void(BATCH_TYPE, types.int64))
# One that works on a single vector also takes its position.
vector_stage = callback(types.void(BATCH_TYPE, types.int64, POSITION_TYPE))


def is_observed(codes: NDArray[np.int32]) -> NDArray[np.bool_]:
    return np.isin(codes % FATES, (OBSERVED_SUCCESS, OBSERVED_FAILURE))


@pasted
def is_traced(batch: Batch) -> bool:
    """Whether the trial in the first lane is being recorded, patient by patient."""
    return len(batch.steps) > 0


@pasted
def current(records: Records, trial: Record, arms: int) -> Records:
    """This batch's records, one for each arm."""
    return records[trial.number * arms : (trial.number + 1) * arms]


@pasted
def sample_rows(batch: Batch) -> int:
    """One for each arm and then, if the arms are staggered, one for each other arm's controls."""
    return 2 * len(batch.arms) - 1 if len(batch.spells) else len(batch.arms)


@pasted
def patient_in(pending: NDArray[np.int32], t: int) -> NDArray[np.int32]:
    """Patient t's place in the ring, whose length is a power of two."""
    patient: NDArray[np.int32] = pending[t & (len(pending) - 1)]
    return patient
