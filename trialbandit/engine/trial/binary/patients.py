"""Treating a patient, and later revealing the outcome to the rule."""

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import ONE, draw_two
from trialbandit.engine.lanes.vector import to_int, vectors, where
from trialbandit.engine.trial.binary.imputation import impute
from trialbandit.engine.trial.state import (
    FATE_BITS,
    FATES,
    MISSING_FAILURE,
    MISSING_SUCCESS,
    OBSERVED_FAILURE,
    OBSERVED_SUCCESS,
)


@inline
def set_thresholds(groups: Records, drift: float) -> None:
    """Split each arm's range of draws among the four fates, given the drift so far.

    One draw then decides both a patient's outcome and whether it goes missing.
    """
    for group in groups:
        success = min(max(group.success + drift, 0.0), 1.0)
        group.seen_below = round(ONE * success * (1 - group.missing_on_success))
        group.success_below = round(ONE * success)
        group.missing_below = round(ONE * (success + (1 - success) * group.missing_on_failure))


@inline
def treat(trial: Record, groups: Records, generator: Record, patient: Record) -> None:
    """Choose the patient's arm and fate in every lane, and write them to `patient`."""
    for i in vectors():
        arm_draw, fate_draw = draw_two(generator, i)
        control, arm = groups[0], to_int(0)
        seen_below, success_below = to_int(control.seen_below), to_int(control.success_below)
        missing_below = to_int(control.missing_below)
        for k in range(1, len(groups)):
            group = groups[k]
            reached = arm_draw >= group.edge[i]
            arm = where(reached, k, arm)
            seen_below = where(reached, group.seen_below, seen_below)
            success_below = where(reached, group.success_below, success_below)
            missing_below = where(reached, group.missing_below, missing_below)
        success = fate_draw < success_below
        fate = where(
            success,
            where(fate_draw < seen_below, OBSERVED_SUCCESS, MISSING_SUCCESS),
            where(fate_draw < missing_below, MISSING_FAILURE, OBSERVED_FAILURE),
        )
        patient[i] = arm << FATE_BITS | fate
        trial.ens[i] += success


@inline
def reveal(
    trial: Record, arms: Records, groups: Records, generator: Record, patient: Record
) -> None:
    """Count a patient, impute the outcome if it is missing, and tell the rule."""
    imputes, anchors, keeps_news = trial.imputes, trial.anchor != 0, trial.keeps_news
    for i in vectors():
        arm, fate = patient[i] >> FATE_BITS, patient[i] & (FATES - 1)
        news = where(fate == OBSERVED_SUCCESS, 1, where(fate == OBSERVED_FAILURE, -1, 0))
        missing = news == 0
        if anchors:
            news = where(missing, trial.anchored[i], news)
        elif imputes:
            news = where(missing, impute(trial, arms, groups, generator, i, arm), news)
        # `news` is 1, −1 or 0. The shifts, which are unsigned, give 1 if it is a success or a
        # failure respectively, and otherwise 0.
        success, failure = (news + 1) >> 1, news >> 31
        imputed_success, imputed_failure = where(missing, success, 0), where(missing, failure, 0)
        for k in range(len(arms)):
            group, here = groups[k], arm == k
            arms[k].s[i] += where(here, success, 0)
            arms[k].f[i] += where(here, failure, 0)
            group.allocated[i] += here
            if imputes:
                group.imputed_successes[i] += where(here, imputed_success, 0)
                group.imputed_failures[i] += where(here, imputed_failure, 0)
            if keeps_news:
                arms[k].news[i] = where(here, news, 0)
