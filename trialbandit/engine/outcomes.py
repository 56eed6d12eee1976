"""Treating a patient, and later revealing the outcome to the rule."""

from trialbandit.engine.imputation import impute
from trialbandit.engine.state import (
    FATE_BITS,
    FATES,
    MISSING_SUCCESS,
    OBSERVED_FAILURE,
    OBSERVED_SUCCESS,
)
from trialbandit.lanes.batch import Record, Records
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.generator import ONE, draw_two
from trialbandit.lanes.vector import Vector, vectors, where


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
        trial.ens[i] += code & (FATES - 1) <= MISSING_SUCCESS


@inline
def reveal(
    trial: Record, arms: Records, ledgers: Records, generator: Record, patient: Record
) -> None:
    """Count a patient, impute the outcome if it is missing, and tell the rule."""
    imputes, keeps_news = trial.imputes, trial.keeps_news
    for i in vectors():
        arm, fate = patient[i] >> FATE_BITS, patient[i] & (FATES - 1)
        news = where(fate == OBSERVED_SUCCESS, 1, where(fate == OBSERVED_FAILURE, -1, 0))
        missing = news == 0
        if imputes:
            news = where(missing, impute(trial, arms, ledgers, generator, i, arm), news)
        for k in range(len(arms)):
            ledger, here = ledgers[k], arm == k
            success, failure = here & (news > 0), here & (news < 0)
            arms[k].s[i] += success
            arms[k].f[i] += failure
            if k:
                ledger.allocated[i] += here
            if imputes:
                ledger.imputed_successes[i] += success & missing
                ledger.imputed_failures[i] += failure & missing
            if keeps_news:
                arms[k].news[i] = where(here, news, 0)
