"""Estimates how long simulating takes. That sizes chunks and weighs progress; no result uses it."""

import math
from typing import Any

from trialbandit.engine.rules.rule import Varies
from trialbandit.engine.trial.outcome_model import OutcomeModel
from trialbandit.engine.trial.stopping.kinds import decider_for

# Nanoseconds on the machine of the performance page: per patient and arm,
_WEIGHING, _SHARING, _FLOORING, _PERMUTING = 0.6, 0.25, 0.5, 0.4
# and per trial and arm.
_TALLYING = 30
# Where arms are staggered, gathering their controls adds this share to the cost of a patient.
_GATHERING = 0.4


def nanoseconds_per_trial(model: OutcomeModel[Any], imputing: float) -> float:
    """The time for one replication, where `imputing` is the share of runs that impute.

    A batch goes on while any of its trials does, so one with looks costs about its largest size.
    """
    trial, rule = model.trial, model.rule
    design, K, n = trial.design, trial.outcome.arms, trial.scenario.n
    looks = design.stopping.count(n) if design.stopping else 1
    burn_in = design.burn_in * K
    updates = {
        Varies.NEVER: looks,
        Varies.WITH_COUNTS: min((n - burn_in) / design.block + looks - 1, n),
        Varies.EVERY_PATIENT: n - burn_in,
    }[rule.varies]
    per_update = rule.score_nanoseconds + K * (_SHARING + _FLOORING * (design.min_probability > 0))
    if design.cap:
        # Each lane that fills an arm has the whole batch scored again.
        updates = min(updates + (K - 1) * 4 * math.sqrt(n), n)
    treating = model.treating * (1 + _GATHERING * model.staggered)
    return (
        n * K * (treating + model.imputing * imputing + _WEIGHING * model.weighs)
        + max(n - trial.scenario.delay, 0) * rule.learn_nanoseconds
        + burn_in * K * _PERMUTING
        + updates * per_update
        + (rule.extra_nanoseconds(trial) if rule.extra_nanoseconds else 0)
        + looks * decider_for(model).nanoseconds_per_look()
        + K * _TALLYING
    )
