"""What every kind of look does with its verdicts: it ends trials, and closes arms."""

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline, pasted
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    vectors,
    where,
)
from trialbandit.engine.trial.recruiting import pass_on_closures
from trialbandit.engine.trial.state import (
    FATE_BITS,
    FATES,
    FULL,
    MISSING_SUCCESS,
    NOBODY,
    OPEN,
    Batch,
    current,
    engine_stage,
    patient_in,
)

# A statistic within this of a bound, or of another, is equal to it. Ties at 0 are common.
SAME = 1e-9


@inline
def own_bound(verdict: Record, i: Position, now: float, at_end: float) -> Vector:
    """This look's or, for a full arm, the final one's."""
    return where(verdict.status[i] == FULL, at_end, now)


@inline
def settle(sample: Record, verdict: Record, i: Position, lanes: Vector, status: int) -> Vector:
    """Give the arm a status in those of these lanes where it is still `wanted`, and return them."""
    decided = lanes & (sample.wanted[i] != 0)
    verdict.status[i] = where(decided, status, verdict.status[i])
    sample.wanted[i] -= decided
    return decided


@inline
def keep_largest(verdict: Record, i: Position, scaled: Vector, judged: Vector) -> None:
    """Keep the arm's largest statistic so far, which is `scaled` to the final bound.

    Calibration needs it: the arm would have rejected under any critical value below it.
    """
    verdict.largest[i] = where(judged & (scaled > verdict.largest[i]), scaled, verdict.largest[i])


@pasted
def conclude(batch: Batch, verdicts: Records, number: int, i: Position, ends: Vector) -> None:
    """End the trials in the lanes that `ends` marks, or in all lanes at the final look."""
    trial = batch.trial
    running = trial.looks_taken[i] == 0
    ends = running & (ends | (number == len(batch.looks) - 1))
    trial.looks_taken[i] = where(ends, number + 1, trial.looks_taken[i])
    goes_on = trial.looks_taken[i] == 0
    trial.any_running |= any_lane(goes_on)
    for k in range(len(verdicts)):
        batch.samples[k].wanted[i] = goes_on & (verdicts[k].status[i] == OPEN)
    pass_on_closures(batch, verdicts, i)


@inline
def note_start(look: Record, samples: Records, verdicts: Records) -> None:
    """Record how this look begins in the first lane, which is the one that a trace follows."""
    for k in range(len(samples)):
        look.judged[k], look.earlier_status[k] = samples[k].wanted[0] != 0, verdicts[k].status[0]


@inline
def note_end(look: Record, samples: Records, verdicts: Records) -> None:
    for k in range(len(samples)):
        look.z[k], look.futility_z[k] = samples[k].z[0], samples[k].futility_z[0]
        look.status[k] = verdicts[k].status[0]


@engine_stage
def withhold(batch: Batch, t: int) -> None:
    """Undo the treatment of patient t in the lanes where that place should stay empty.

    The loop treats a patient in every lane, even if its recruitment has ended or, under `shrink`,
    the chosen arm has closed. Such a patient becomes NOBODY, and any success is taken off `ens`.
    """
    trial, patient = batch.trial, patient_in(batch.pending, t)
    verdicts = current(batch.verdicts, trial, len(batch.arms))
    for i in vectors():
        code, empty = patient[i], trial.halted[i] != 0
        if trial.shrink:
            for k in range(len(verdicts)):
                empty |= (code >> FATE_BITS == k) & (verdicts[k].status[i] != OPEN)
        trial.ens[i] -= empty & ((code & (FATES - 1)) <= MISSING_SUCCESS)
        patient[i] = where(empty, NOBODY, code)
