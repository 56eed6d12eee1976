"""The trial loop. Time is the outer loop, and each stage of a step works on every lane."""

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.engine.allocation import share_burn_in, share_by_index, share_by_weight
from trialbandit.engine.outcomes import reveal, set_thresholds, treat
from trialbandit.engine.state import GROUPS_TYPE, TRIAL_TYPE
from trialbandit.lanes.batch import ARMS_TYPE, Bytes, Record, Records, layout
from trialbandit.lanes.compiling import inline, kernel
from trialbandit.lanes.generator import GENERATOR_TYPE, next_word
from trialbandit.lanes.vector import LANES, number, vectors
from trialbandit.request.fields import MAX_ARMS
from trialbandit.rules.rule import STAGE, Stage, Varies

# The rows of an arm's counts in the loop's output.
ALLOCATED, SUCCESSES, FAILURES, IMPUTED_SUCCESSES, IMPUTED_FAILURES = range(5)
COUNTS = 5
# What happened to one patient in the first lane.
STEP = layout(scores=("f8", MAX_ARMS), code="i8", news="i8")

# As in NumPy, a new generator's first words are discarded.
_WARM_UP = 12


@inline
def _start(
    trial: Record, arms: Records, groups: Records, generator: Record, seeds: NDArray[np.int64]
) -> None:
    for i in vectors():
        generator.a[i], generator.b[i], generator.c[i] = seeds[0][i], seeds[1][i], seeds[2][i]
        generator.counter[number(i)], generator.has_spare[number(i)] = 1, False
        for _ in range(_WARM_UP):
            next_word(generator, i)
        trial.ens[i] = 0
        for k in range(len(arms)):
            group = groups[k]
            group.allocated[i] = group.imputed_successes[i] = group.imputed_failures[i] = 0
            arms[k].s[i] = arms[k].f[i] = 0


@inline
def _copy_counts(arm: Record, group: Record, counts: NDArray[np.int32], first: int) -> None:
    for i in vectors():
        counts[ALLOCATED, first:][i] = group.allocated[i]
        counts[SUCCESSES, first:][i] = arm.s[i] - group.imputed_successes[i]
        counts[FAILURES, first:][i] = arm.f[i] - group.imputed_failures[i]
        counts[IMPUTED_SUCCESSES, first:][i] = group.imputed_successes[i]
        counts[IMPUTED_FAILURES, first:][i] = group.imputed_failures[i]


@kernel(
    types.void(
        TRIAL_TYPE,
        ARMS_TYPE,
        GROUPS_TYPE,
        GENERATOR_TYPE,
        types.FunctionType(STAGE),
        types.FunctionType(STAGE),
        types.uint8[::1],
        types.uint8[::1],
        types.int32[:, ::1],
        types.int64[:, :, ::1],
        types.int32[:, :, ::1],
        types.int32[::1],
        numba.from_dtype(STEP)[::1],
        types.uint8[::1],
    )
)
def run_batches(
    trial: Record,
    arms: Records,
    groups: Records,
    generator: Record,
    score: Stage,
    learn: Stage,
    state: Bytes,
    initial_state: Bytes,
    pending: NDArray[np.int32],
    seeds: NDArray[np.int64],
    counts: NDArray[np.int32],
    ens: NDArray[np.int32],
    steps: Records,
    cancellation: Bytes,
) -> None:
    """Simulate a batch for each block of `seeds`, and write the replications' `counts` and `ens`.

    `pending` is a ring of the patients who are allocated but not yet revealed. `steps` is filled in
    if it is not empty.
    """
    n, tracing = trial.n, len(steps) > 0
    if trial.learns:
        # Work out what the prior implies once, not in every batch.
        score(arms, state, generator, 0)
        for byte in range(len(initial_state)):
            initial_state[byte] = state[byte]

    for first in range(0, len(ens), LANES):
        _start(trial, arms, groups, generator, seeds[first // LANES])
        for byte in range(len(initial_state)):
            state[byte] = initial_state[byte]
        revealed, block_start, next_block = 0, 0, 0
        patient = pending[0]

        for t in range(n + 1):
            if cancellation[0]:
                return
            in_burn_in = t < trial.burn_in_patients
            if t == min(next_block, n):
                block_start, next_block = t, t + (1 if in_burn_in else trial.block)
                while revealed < (t - trial.delay if t < n else n):
                    oldest = pending[revealed % len(pending)]
                    reveal(trial, arms, groups, generator, oldest)
                    if trial.learns and t < n:
                        learn(arms, state, generator, t)
                    if tracing:
                        for arm in arms:
                            steps[revealed].news += arm.news[0]
                    revealed += 1
            if t == n:
                break

            if in_burn_in:
                share_burn_in(arms, groups, t, patient)
                if trial.by_index:
                    # Only a trace uses these, but a random index must draw alike without one.
                    score(arms, state, generator, t)
            elif (
                t == trial.burn_in_patients
                or trial.varies == Varies.EVERY_PATIENT
                or (trial.varies == Varies.WITH_COUNTS and t == block_start)
            ):
                score(arms, state, generator, block_start)
                if trial.by_index:
                    share_by_index(arms, groups, trial.min_probability)
                else:
                    share_by_weight(arms, groups, trial.min_probability, tracing)

            if t == 0 or trial.drift_per_patient:
                set_thresholds(groups, t * trial.drift_per_patient)
            patient = pending[t % len(pending)]
            treat(trial, groups, generator, patient)
            if tracing:
                for k in range(len(arms)):
                    steps[t].scores[k] = arms[k].score[0]
                steps[t].code = patient[0]

        for k in range(len(arms)):
            _copy_counts(arms[k], groups[k], counts[k], first)
        for i in vectors():
            ens[first:][i] = trial.ens[i]
