"""Treating a patient, and later revealing the outcome to the rule."""

from trialbandit.engine.imputation import impute
from trialbandit.engine.state import FATES, MISSING_SUCCESS, OBSERVED_FAILURE, OBSERVED_SUCCESS
from trialbandit.lanes.batch import Record, Records
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.generator import ONE, draw_two
from trialbandit.lanes.vector import Vector, to_int, vectors, where


@inline
def set_thresholds(ledgers: Records, drift: float) -> None:
    """One draw decides both the outcome and whether it goes missing."""
    for ledger in ledgers:
        success = min(max(ledger.success + drift, 0.0), 1.0)
        ledger.thresholds[0] = round(ONE * success * (1 - ledger.missing_on_success))
        ledger.thresholds[1] = round(ONE * success)
        ledger.thresholds[2] = round(ONE * (success + (1 - success) * ledger.missing_on_failure))


@inline
def _fate(ledger: Record, draw: Vector) -> Vector:
    thresholds = ledger.thresholds
    return (draw >= thresholds[0]) + (draw >= thresholds[1]) + (draw >= thresholds[2])


@inline
def treat(trial: Record, ledgers: Records, generator: Record, patient: Record) -> None:
    """Choose the patient's arm and fate in every lane, and write them to `patient`."""
    for i in vectors():
        arm_draw, fate_draw = draw_two(generator, i)
        code = _fate(ledgers[0], fate_draw)
        for k in range(1, len(ledgers)):
            ledger = ledgers[k]
            code = where(arm_draw >= ledger.edge[i], FATES * k + _fate(ledger, fate_draw), code)
        patient[i] = code
        trial.ens[i] += (code & (FATES - 1)) <= MISSING_SUCCESS


@inline
def reveal(
    trial: Record, arms: Records, ledgers: Records, generator: Record, patient: Record
) -> None:
    """Count a patient, impute the outcome if it is missing, and tell the rule."""
    imputes = trial.imputes
    if imputes:
        for i in vectors():
            trial.draws[i] = draw_two(generator, i)[0]
    for k in range(len(arms)):
        arm, ledger = arms[k], ledgers[k]
        for i in vectors():
            fate = patient[i] - FATES * k
            here = (fate >= 0) & (fate < FATES)
            success, failure = fate == OBSERVED_SUCCESS, fate == OBSERVED_FAILURE
            news = to_int(success) - failure
            S, F = ledger.successes[i], ledger.failures[i]
            if imputes:
                news = where(here & (news == 0), impute(ledger, S, F, trial.draws[i]), news)
            ledger.allocated[i] += here
            ledger.successes[i], ledger.failures[i] = S + success, F + failure
            arm.news[i] = news
            arm.s[i] += news > 0
            arm.f[i] += news < 0
