"""Thompson sampling: probability ∝ max(P(arm is best), 1e-10)^c, under normal posteriors."""

import math

from trialbandit.engine.lanes.batch import Bytes, Record, Records, allocate, layout, record
from trialbandit.engine.lanes.maths import exp, exp2, larger, log, log2_ratio
from trialbandit.engine.lanes.vector import to_real, vectors, where
from trialbandit.engine.posterior.best_mean import (
    nanoseconds_for_chances,
    set_chances,
    trailing_of_two,
)
from trialbandit.engine.posterior.summaries import posterior_variance
from trialbandit.engine.rules.information import information, weigh_for_information
from trialbandit.engine.rules.numeric.rule import get_ready, numeric_rule, told
from trialbandit.engine.rules.rule import Rule, stage
from trialbandit.study.request.outcomes.numeric import Numeric
from trialbandit.study.request.rules import RTS, TTS, Thompson

_LEAST_CHANCE = 1e-10
# Under a protected control, only the arms from `first_arm` share out the patients.
_SETTINGS = layout(power="f8", power_per_patient="f8", first_arm="i8")
# An arm that falls behind keeps about so many outcomes, while the leader's grow with the trial.
_FEW_OUTCOMES = 40


@stage
def _two_arms(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    settings = record(state, _SETTINGS)
    c = settings.power + t * settings.power_per_patient
    for i in vectors():
        ready = get_ready(arms, i)
        P, control_trails = trailing_of_two(arms[0].own, i)
        P = where(ready, P, 0.5)
        behind, ahead = larger(P, _LEAST_CHANCE), 1 - P
        if c != 1:
            behind, ahead = exp2(c * log2_ratio(behind, ahead)), to_real(1)
        arms[0].score[i] = where(control_trails, behind, ahead)
        arms[1].score[i] = where(control_trails, ahead, behind)


@stage
def _many_arms(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    settings = record(state, _SETTINGS)
    c = settings.power + t * settings.power_per_patient
    for i in vectors():
        ready = get_ready(arms, i)
        for arm in arms:
            told(arm).in_play[i] = where(ready, arm.open[i], 0)
        set_chances(arms[0].own, len(arms), i)
        # Ratios are taken to the largest, so that their powers cannot all underflow.
        largest = to_real(_LEAST_CHANCE)
        for arm in arms[settings.first_arm :]:
            largest = larger(largest, told(arm).chance[i])
        for arm in arms:
            P = larger(told(arm).chance[i], _LEAST_CHANCE)
            arm.score[i] = P if c == 1 else exp(c * log(P / largest))


@stage
def _informed(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    settings = record(state, _SETTINGS)
    c = settings.power + t * settings.power_per_patient
    for i in vectors():
        ready = get_ready(arms, i)
        if len(arms) == 2:
            P, control_trails = trailing_of_two(arms[0].own, i)
            told(arms[0]).chance[i] = where(control_trails, P, 1 - P)
            told(arms[1]).chance[i] = where(control_trails, 1 - P, P)
        else:
            for arm in arms:
                told(arm).in_play[i] = where(ready, arm.open[i], 0)
            set_chances(arms[0].own, len(arms), i)
        for arm in arms:
            P = larger(told(arm).chance[i], _LEAST_CHANCE)
            arm.score[i] = log(P * information(arm, i, posterior_variance(told(arm), i)))
        weigh_for_information(arms, i, c / 2, settings.first_arm)
        for arm in arms:
            arm.score[i] = where(ready, arm.score[i], 1.0)


def _thompson(design: Thompson, outcome: Numeric, n: int, power: float, per_patient: float) -> Rule:
    settings = {"power": power, "power_per_patient": per_patient}
    settings["first_arm"] = design.control_share is not None
    score, nanoseconds = _two_arms, 5.0 if power == 1 else 8.0
    if outcome.arms > 2:
        sds = [math.sqrt(variance) for variance in outcome.variances]
        # A floor or a small power keeps the arms' sizes closer.
        spread = n / (_FEW_OUTCOMES + n * design.min_probability)
        spread = max(spread ** min(power + per_patient * n / 2, 1), 2)
        score, nanoseconds = _many_arms, nanoseconds_for_chances(sds, spread)
    informed = design.weighting == "information"
    return Rule(
        "probability",
        _informed if informed else score,
        nanoseconds + 3 * outcome.arms * informed,
        lambda tables: allocate(_SETTINGS, **settings),
        counts_patients=informed,
    )


@numeric_rule.register
def _(design: TTS, outcome: Numeric, n: int) -> Rule:
    """c = t / 2n."""
    return _thompson(design, outcome, n, power=0, per_patient=1 / (2 * n))


@numeric_rule.register
def _(design: RTS, outcome: Numeric, n: int) -> Rule:
    """c is constant."""
    return _thompson(design, outcome, n, power=design.power, per_patient=0)
