"""DBCD and ERADE, aiming at Neyman's target or at Zhang and Rosenberger's (2006)."""

import math

from trialbandit.engine.lanes.batch import Bytes, Record, Records, record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import larger
from trialbandit.engine.lanes.vector import Position, Vector, sqrt, to_int, to_real, vectors, where
from trialbandit.engine.posterior.summaries import TIE
from trialbandit.engine.rules.biased_coins import COIN, TARGETS, coin_rule, steer_dbcd, steer_erade
from trialbandit.engine.rules.numeric.rule import get_ready, numeric_rule, told
from trialbandit.engine.rules.rule import Rule, stage
from trialbandit.study.request.outcomes.numeric import Numeric
from trialbandit.study.request.rules import DBCD, ERADE, BiasedCoin

_ZR = TARGETS.index("ZR")


@inline
def _weigh_by_loss(arms: Records, i: Position, ideal: float) -> Vector:
    """Divide each score by √L, where L is how much worse the arm's mean is than the ideal.

    The result says where that target serves: every L is positive, and it favours a best arm.
    """
    best, largest = to_real(-math.inf), to_real(0)
    for arm in arms:
        is_open, mean = arm.open[i] != 0, told(arm).mean[i]
        arm.score[i] = arm.score[i] / sqrt(larger(ideal - mean, TIE))
        best = where(is_open, larger(best, mean), best)
        largest = where(is_open, larger(largest, arm.score[i]), largest)
    favoured = to_int(0)
    for arm in arms:
        leads = (told(arm).mean[i] >= best - TIE) & (arm.score[i] >= largest * (1 - TIE))
        favoured += where(leads, arm.open[i], 0)
    return (ideal - best > TIE) & (favoured > 0)


@inline
def _set_targets(state: Bytes, arms: Records) -> None:
    """Score the open arms in proportion to s or s/√L.

    Until they are ready their targets are equal and nothing is counted, so there is no steering.
    """
    coin = record(state, COIN)
    for i in vectors():
        ready = serves = get_ready(arms, i)
        for arm in arms:
            arm.score[i] = sqrt(told(arm).variance[i])
        if coin.target == _ZR:
            serves = ready & _weigh_by_loss(arms, i, coin.ideal)
        for k in range(len(arms)):
            arm = arms[k]
            arm.score[i] = where(serves, arm.score[i], 1.0) * arm.open[i]
            counted = arm.patients[i] if coin.by_patients else to_int(told(arm).m[i])
            record(state, COIN, k).counted[i] = where(ready, counted * arm.open[i], 0)


@stage
def _dbcd(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    _set_targets(state, arms)
    steer_dbcd(state, arms)


@stage
def _erade(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    _set_targets(state, arms)
    steer_erade(state, arms)


def _coin(design: BiasedCoin, outcome: Numeric, steering: float, rule: Rule) -> Rule:
    ideal = 0.0 if design.ideal is None else outcome.working(design.ideal)
    return coin_rule(design, outcome.arms, rule, steering=steering, ideal=ideal)


@numeric_rule.register
def _(design: DBCD, outcome: Numeric, n: int) -> Rule:
    nanoseconds = (2.5 if design.gamma in (0, 2) else 7) * outcome.arms
    return _coin(design, outcome, design.gamma, Rule("probability", _dbcd, nanoseconds))


@numeric_rule.register
def _(design: ERADE, outcome: Numeric, n: int) -> Rule:
    return _coin(design, outcome, design.alpha, Rule("probability", _erade, 2.8 * outcome.arms))
