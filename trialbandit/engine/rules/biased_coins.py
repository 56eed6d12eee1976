"""The biased coins that aim at a target: DBCD (Hu and Zhang, 2004) and ERADE (Hu, Zhang and He,
2009)."""

from dataclasses import replace
from typing import get_args

from trialbandit.engine.lanes.batch import (
    Bytes,
    Record,
    Records,
    allocate,
    layout,
    posterior,
    record,
)
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import exp, inverse_sqrt, larger, log
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.rules.rule import Rule, rule_for, stage
from trialbandit.study.request.rules import DBCD, ERADE, BiasedCoin, Target

_TARGETS = get_args(Target)
_URN, _NEYMAN = _TARGETS.index("urn"), _TARGETS.index("Neyman")
# `steering` is DBCD's gamma or ERADE's alpha.
_COIN = layout(target="i8", by_patients="?", steering="f8")
# ERADE takes a share this near its target to be on it.
_ON_TARGET = 1e-6


@inline
def _set_targets(coin: Record, arms: Records) -> None:
    """Score the open arms in proportion to √p, √(p(1 − p)) or 1/(1 − p), where p = a/N."""
    target = coin.target
    for arm in arms:
        for i in vectors():
            a, b = posterior(arm, i)
            if target == _URN:
                share = (a + b) / b
            elif target == _NEYMAN:
                share = a * b * inverse_sqrt(a * b * (a + b) * (a + b))
            else:
                share = a * inverse_sqrt(a * (a + b))
            arm.score[i] = where(arm.open[i] != 0, share, 0)


@inline
def _counted(by_patients: bool, arm: Record, i: Position) -> Vector:
    """Nothing is counted on a closed arm."""
    return where(arm.open[i] != 0, arm.patients[i] if by_patients else arm.s[i] + arm.f[i], 0)


@stage
def _dbcd(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Probability ∝ ρ(ρ/x)^γ. What makes ρ and x add up to 1 is the same for every arm."""
    coin = record(state, _COIN)
    gamma, by_patients = coin.steering, coin.by_patients
    _set_targets(coin, arms)
    if gamma == 0:
        return
    for i in vectors():
        counted, empty = to_int(0), to_int(0)
        for arm in arms:
            count = _counted(by_patients, arm, i)
            counted, empty = counted + count, empty + where(count == 0, arm.open[i], 0)
        if gamma == 2 and len(arms) == 2 and not any_lane(empty > 0):
            # The usual case needs no division: 1/x is in proportion to the other arm's x.
            for k in range(2):
                rho = arms[k].score[i]
                ratio = rho * _counted(by_patients, arms[1 - k], i)
                arms[k].score[i] = rho * ratio * ratio
            continue
        # Ratios are taken to the largest, so that their power neither overflows nor underflows.
        largest = to_real(0)
        if gamma != 2:
            for arm in arms:
                largest = larger(largest, arm.score[i] / larger(_counted(by_patients, arm, i), 1))
        for arm in arms:
            rho, count = arm.score[i], _counted(by_patients, arm, i)
            ratio = rho / larger(count, 1)
            steered = rho * (ratio * ratio if gamma == 2 else exp(gamma * log(ratio / largest)))
            arm.score[i] = where(counted > 0, where(empty > 0, count == 0, steered), rho)


@stage
def _erade(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """An arm above its target ρ gets α·ρ, and those below theirs share what that frees."""
    coin = record(state, _COIN)
    alpha, by_patients = coin.steering, coin.by_patients
    _set_targets(coin, arms)
    for i in vectors():
        counted, total = to_int(0), to_real(0)
        for arm in arms:
            counted, total = counted + _counted(by_patients, arm, i), total + arm.score[i]
        # x − ρ is compared times `counted` and `total`, which needs no division.
        near, freed = _ON_TARGET * counted * total, to_real(0)
        # `below` has a bit for each arm.
        below, parts = to_int(0), to_int(0)
        for k in range(len(arms)):
            rho = arms[k].score[i]
            excess = _counted(by_patients, arms[k], i) * total - rho * counted
            arms[k].score[i] = kept = where(excess > near, alpha * rho, rho)
            freed += rho - kept
            below, parts = below | where(excess < 0 - near, 1 << k, 0), parts + (excess < 0 - near)
        # Everything is multiplied by the number of parts, in place of dividing what was freed.
        times = to_real(larger(parts, 1))
        for k in range(len(arms)):
            arms[k].score[i] = arms[k].score[i] * times + where(below & (1 << k) != 0, freed, 0)


def _coin(design: BiasedCoin, steering: float, rule: Rule) -> Rule:
    settings = {"target": _TARGETS.index(design.target), "steering": steering}
    by_patients = design.count == "patients"
    return replace(
        rule,
        state=lambda tables: allocate(_COIN, by_patients=by_patients, **settings),
        counts_patients=by_patients,
    )


@rule_for.register
def _(design: DBCD, arms: int, n: int) -> Rule:
    nanoseconds = (1.2 if design.gamma in (0, 2) else 6) * arms
    return _coin(design, design.gamma, Rule("probability", _dbcd, nanoseconds))


@rule_for.register
def _(design: ERADE, arms: int, n: int) -> Rule:
    return _coin(design, design.alpha, Rule("probability", _erade, 1.5 * arms))
