"""What the trial loop knows and the rules do not: the true probabilities, and every outcome."""

import numba

from trialbandit.lanes.batch import INTS, layout

# A patient is stored as FATES · arm + fate. The fates are in the order of their thresholds.
OBSERVED_SUCCESS, MISSING_SUCCESS, MISSING_FAILURE, OBSERVED_FAILURE = range(4)
FATE_BITS = 2
FATES = 1 << FATE_BITS

TRIAL = layout(
    n="i8",
    burn_in_patients="i8",
    block="i8",
    delay="i8",
    drift_per_patient="f8",
    min_probability="f8",
    by_index="?",
    varies="i8",
    learns="?",
    keeps_news="?",
    imputes="?",
    # See `imputation`.
    impute_from_counts="?",
    impute_initial="i4",
    # Successes, the unobserved ones too.
    ens=INTS,
)

# One for each arm: its treatment group.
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
    # The control's is left at zero: it has the patients that no other arm has.
    allocated=INTS,
    # The part of the arm's s and f that was imputed.
    imputed_successes=INTS,
    imputed_failures=INTS,
    # A patient goes to the last arm whose edge the draw reaches. The control's is zero.
    edge=INTS,
    # 1 if the arm has yet to appear in the burn-in's current permuted block.
    waiting=INTS,
)

TRIAL_TYPE = numba.from_dtype(TRIAL)
GROUPS_TYPE = numba.from_dtype(GROUP)[::1]
