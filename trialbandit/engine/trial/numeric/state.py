"""What the loop keeps for numeric outcomes. `trial.own` is the address of a `STATE`."""

from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.batch import INTS, REALS, Record, layout
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.trial.state import MISSING_FAILURE, OBSERVED_FAILURE, Batch

# A patient's code has one of these two fates. The outcome itself is kept in a `WAITING`.
OBSERVED, MISSING = OBSERVED_FAILURE, MISSING_FAILURE
# What the rule is told of a missing outcome.
NOTHING, MEAN, PREDICTION, VALUE = range(4)

STATE = layout(
    # The addresses of a `TRUTH` for each arm, and of the records that are described below.
    truths="i8",
    waiting="i8",
    endings="i8",
    weights="i8",
    # The addresses of each arm's summaries: of the outcomes that were observed, that the rule was
    # told, that are analysed, and that are analysed in the current period. Where nothing takes the
    # place of a missing outcome, the second or the third is the first. The last may be zero.
    observed="i8",
    told="i8",
    analysed="i8",
    period="i8",
    loses_outcomes="?",
    threshold="f8",
    imputation="i8",
    # On a scale: the addresses of its values and of the arms' cuts, and the cuts that each arm has.
    values="i8",
    cuts="i8",
    cuts_per_arm="i8",
    # The sum of all the outcomes revealed, whether or not they were observed.
    total=REALS,
)

TRUTH = layout(
    mean="f8",
    sd="f8",
    # An outcome is missing if a draw is below this.
    missing_on_success="i4",
    missing_on_failure="i4",
    # The stand-ins for the rule and for the analysis, and the latter's place on a scale.
    imputed="f8",
    stand_in="f8",
    stand_in_place="i4",
)

# A patient who is allocated but not yet revealed: the outcome, and its place, which is that of
# its value on a scale, or of its draw among all the draws.
WAITING = layout(y=REALS, place=INTS)

# For each of the `sample_rows` of each batch. The first arm's has the trial's `total`.
ENDING = layout(observed=REALS, observed_mean=REALS, m=REALS, mean=REALS, Q=REALS, total=REALS)
# The sums of w and of we, and of w², w²e and w²e², where e is an analysed outcome less the arm's
# true mean. There is one for each `ENDING`.
WEIGHTS = layout(w=REALS, we=REALS, ww=REALS, wwe=REALS, wwee=REALS)


@inline
def state_of(batch: Batch) -> Record:
    return record_at(batch.trial.own, STATE)


@inline
def truth(state: Record, k: int) -> Record:
    return record_at(state.truths, TRUTH, k)


@inline
def waiting(batch: Batch, t: int) -> Record:
    """Patient t's, in a ring as long as that of the codes."""
    return record_at(state_of(batch).waiting, WAITING, t & (len(batch.pending) - 1))
