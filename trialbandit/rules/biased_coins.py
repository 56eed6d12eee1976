"""The biased coins that aim at a target: DBCD (Hu and Zhang, 2004) and ERADE (Hu, Zhang and He,
2009)."""

from dataclasses import replace
from typing import get_args

from trialbandit.lanes.batch import Bytes, Record, Records, allocate, layout, posterior, record
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.maths import exp, larger, log
from trialbandit.lanes.vector import Position, Vector, sqrt, to_int, to_real, vectors, where
from trialbandit.request.design import DBCD, ERADE, BiasedCoin, Target
from trialbandit.rules.rule import Rule, rule_for, stage

_TARGETS = get_args(Target)
_RSIHR, _NEYMAN = _TARGETS.index("RSIHR"), _TARGETS.index("Neyman")
# `steering` is DBCD's gamma or ERADE's alpha.
_COIN = layout(target="i8", by_patients="?", steering="f8")
# ERADE takes a share this near its target to be on it.
_ON_TARGET = 1e-6


@inline
def _target(coin: Record, arm: Record, i: Position) -> Vector:
    """In proportion to √p, √(p(1 − p)) or 1/(1 − p), where p = a/N."""
    a, b = posterior(arm, i)
    if coin.target == _RSIHR:
        return sqrt(a / (a + b))
    return sqrt(a * b) / (a + b) if coin.target == _NEYMAN else (a + b) / b


@inline
def _counted(coin: Record, arm: Record, i: Position) -> Vector:
    return arm.patients[i] if coin.by_patients else arm.s[i] + arm.f[i]


@stage
def _dbcd(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Probability ∝ ρ(ρ/x)^γ. What makes ρ and x add up to 1 is the same for every arm."""
    coin = record(state, _COIN)
    gamma = coin.steering
    for i in vectors():
        counted, empty, largest = to_int(0), to_int(0), to_real(0)
        for arm in arms:
            is_open, count = arm.open[i] != 0, _counted(coin, arm, i)
            counted += where(is_open, count, 0)
            empty += is_open & (count == 0)
            arm.score[i] = _target(coin, arm, i)
            if gamma != 2:
                # So that the power neither overflows nor underflows.
                largest = larger(largest, where(is_open, arm.score[i] / larger(count, 1), 0))
        for arm in arms if gamma > 0 else arms[:0]:
            rho, count = arm.score[i], _counted(coin, arm, i)
            ratio = rho / larger(count, 1)
            steered = rho * (ratio * ratio if gamma == 2 else exp(gamma * log(ratio / largest)))
            steered = where(empty > 0, count == 0, steered)
            arm.score[i] = where(counted > 0, steered, rho)


@stage
def _erade(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """An arm above its target ρ gets α·ρ, and those below theirs share what that frees."""
    coin = record(state, _COIN)
    for i in vectors():
        counted, total = to_real(0), to_real(0)
        for arm in arms:
            is_open = arm.open[i] != 0
            counted += where(is_open, _counted(coin, arm, i), 0)
            arm.score[i] = where(is_open, _target(coin, arm, i), 0)
            total += arm.score[i]
        # x − ρ is compared times `counted` and `total`, which needs no division.
        near, freed, below = _ON_TARGET * counted * total, to_real(0), to_real(0)
        for arm in arms:
            rho = arm.score[i]
            excess = where(rho > 0, _counted(coin, arm, i) * total - rho * counted, 0)
            freed += where(excess > near, (1 - coin.steering) * rho, 0)
            below += excess < 0 - near
        for arm in arms:
            rho, parts = arm.score[i], larger(below, 1.0)
            excess = _counted(coin, arm, i) * total - rho * counted
            raised = rho * parts + where(excess < 0 - near, freed, 0)
            arm.score[i] = where(excess > near, coin.steering * rho * parts, raised)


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
    nanoseconds = (2.5 if design.gamma in (0, 2) else 7) * arms
    return _coin(design, design.gamma, Rule("probability", _dbcd, nanoseconds))


@rule_for.register
def _(design: ERADE, arms: int, n: int) -> Rule:
    return _coin(design, design.alpha, Rule("probability", _erade, 2.5 * arms))
