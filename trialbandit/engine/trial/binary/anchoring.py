"""Anchored imputation, and the patients who replace its first missing outcomes.

Once an arm has `after` observed outcomes S + F, its m-th imputed one is a success if the i
successes imputed before it have (2i + 1)(2(S + F) + 1) < 2m(2S + 1). That steers the imputed share
toward (S + ½)/(S + F + ½), with no random draw.

Before an arm has that many, a missing outcome is not imputed. If patients are replaced, the arm is
then owed another patient. The patients that it is owed are its debt, which is paid before the rule
allocates again.
"""

from trialbandit.engine.lanes.addresses import call
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.lanes.vector import any_lane, to_int, to_real, vectors, where
from trialbandit.engine.trial.binary.patients import treat
from trialbandit.engine.trial.state import (
    FATE_BITS,
    FATES,
    MISSING_FAILURE,
    MISSING_SUCCESS,
    Batch,
    current,
    engine_stage,
    is_traced,
    patient_in,
)

# An arm is owed at most this many patients for each observation that it needs.
REPLACEMENTS_PER_OUTCOME = 5


@engine_stage
def anchor(batch: Batch, oldest: int) -> None:
    """Prepare to reveal patient number `oldest`.

    This sets `trial.anchored` to what the rule will be told if the outcome is missing, and brings
    the debt of the patient's arm up to date.
    """
    trial, arms, groups = batch.trial, batch.arms, batch.groups
    patient, debts = (
        patient_in(batch.pending, oldest),
        current(batch.debts, trial, len(arms)),
    )
    for i in vectors():
        arm = patient[i] >> FATE_BITS
        s, f, imputed_successes, imputed_failures = to_int(0), to_int(0), to_int(0), to_int(0)
        for k in range(len(arms)):
            here = arm == k
            s, f = where(here, arms[k].s[i], s), where(here, arms[k].f[i], f)
            imputed_successes = where(here, groups[k].imputed_successes[i], imputed_successes)
            imputed_failures = where(here, groups[k].imputed_failures[i], imputed_failures)
        S, imputed = s - imputed_successes, imputed_successes + imputed_failures
        seen = s + f - imputed
        # Both sides of the test are whole numbers far below 2^53, so floats hold them exactly.
        so_far = to_real(2 * imputed_successes + 1) * (2 * seen + 1)
        outcome = where(so_far < to_real(2 * imputed + 2) * (2 * S + 1), 1, -1)
        early = (seen < trial.anchor_after) & (arm < len(arms))
        trial.anchored[i] = where(early, 0, outcome)

        if len(debts) and any_lane(early):
            fate = patient[i] & (FATES - 1)
            missing = (fate == MISSING_SUCCESS) | (fate == MISSING_FAILURE)
            # The observation that gives an arm as many as it needs cancels its debt.
            settled = (missing == 0) & (seen + 1 == trial.anchor_after)
            for k in range(len(arms)):
                debt, here = debts[k], early & (arm == k)
                incurs = here & missing & (debt.incurred[i] < trial.most_replacements)
                debt.incurred[i] += incurs
                debt.owed[i] = where(here & settled, 0, debt.owed[i] + incurs)
                trial.any_owed |= any_lane(incurs)


@engine_stage
def replace(batch: Batch, t: int) -> None:
    """Treat patient t. In a lane with debts, the open arms that are owed one have equal chances.

    The rule's own edges are put aside for this patient, and restored afterwards.
    """
    trial, arms, groups, K = batch.trial, batch.arms, batch.groups, len(batch.arms)
    patient, debts = patient_in(batch.pending, t), current(batch.debts, trial, K)
    for i in vectors():
        creditors, before = to_int(0), to_int(0)
        for k in range(K):
            debts[k].owed[i] *= arms[k].open[i]
            creditors += debts[k].owed[i] > 0
        for k in range(K):
            debts[k].usual_edge[i] = usual = groups[k].edge[i]
            groups[k].edge[i] = where(
                creditors > 0, to_int(before * (ONE / creditors) + 0.5), usual
            )
            before += debts[k].owed[i] > 0
    if is_traced(batch):
        for k in range(K):
            batch.steps[t].owed |= (debts[k].owed[0] > 0) << k

    treat(trial, groups, batch.generator, patient)
    if trial.weigh:
        call(trial.weigh, batch, t)

    trial.any_owed = False
    for i in vectors():
        for k in range(K):
            debt = debts[k]
            debt.owed[i] -= (debt.owed[i] > 0) & (patient[i] >> FATE_BITS == k)
            groups[k].edge[i] = debt.usual_edge[i]
            trial.any_owed |= any_lane(debt.owed[i] > 0)
