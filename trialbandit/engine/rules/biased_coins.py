"""The biased coins that aim at a target: DBCD (Hu and Zhang, 2004) and ERADE (Hu, Zhang and He,
2009)."""

from dataclasses import replace
from typing import get_args

from trialbandit.engine.lanes.batch import (
    INTS,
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

TARGETS = get_args(Target)
_URN, _NEYMAN = TARGETS.index("urn"), TARGETS.index("Neyman")
# One for each arm. `steering` is DBCD's gamma or ERADE's alpha. An arm's share x is of what is
# `counted`, which is nothing on a closed arm. It is set with the targets ρ, which are the scores.
COIN = layout(target="i8", ideal="f8", by_patients="?", steering="f8", counted=INTS)
# ERADE takes a share this near its target to be on it.
_ON_TARGET = 1e-6


@inline
def _set_targets(state: Bytes, arms: Records) -> None:
    """Score the open arms in proportion to √p, √(p(1 − p)) or 1/(1 − p), where p = a/N."""
    target, by_patients = record(state, COIN).target, record(state, COIN).by_patients
    for k in range(len(arms)):
        arm, coin = arms[k], record(state, COIN, k)
        for i in vectors():
            a, b = posterior(arm, i)
            if target == _URN:
                share = (a + b) / b
            elif target == _NEYMAN:
                share = a * b * inverse_sqrt(a * b * (a + b) * (a + b))
            else:
                share = a * inverse_sqrt(a * (a + b))
            arm.score[i] = where(arm.open[i] != 0, share, 0)
            counted = arm.patients[i] if by_patients else arm.s[i] + arm.f[i]
            coin.counted[i] = where(arm.open[i] != 0, counted, 0)


@inline
def _counted(state: Bytes, k: int, i: Position) -> Vector:
    return record(state, COIN, k).counted[i]


@inline
def steer_dbcd(state: Bytes, arms: Records) -> None:
    """Probability ∝ ρ(ρ/x)^γ. What makes ρ and x add up to 1 is the same for every arm."""
    gamma, K = record(state, COIN).steering, len(arms)
    if gamma == 0:
        return
    for i in vectors():
        counted, empty = to_int(0), to_int(0)
        for k in range(K):
            count = _counted(state, k, i)
            counted, empty = counted + count, empty + where(count == 0, arms[k].open[i], 0)
        if gamma == 2 and K == 2 and not any_lane(empty > 0):
            # The usual case needs no division: 1/x is in proportion to the other arm's x.
            for k in range(2):
                rho = arms[k].score[i]
                ratio = rho * _counted(state, 1 - k, i)
                arms[k].score[i] = rho * ratio * ratio
            continue
        # Ratios are taken to the largest, so that their power neither overflows nor underflows.
        largest = to_real(0)
        if gamma != 2:
            for k in range(K):
                largest = larger(largest, arms[k].score[i] / larger(_counted(state, k, i), 1))
        for k in range(K):
            rho, count = arms[k].score[i], _counted(state, k, i)
            ratio = rho / larger(count, 1)
            steered = rho * (ratio * ratio if gamma == 2 else exp(gamma * log(ratio / largest)))
            arms[k].score[i] = where(counted > 0, where(empty > 0, count == 0, steered), rho)


@inline
def steer_erade(state: Bytes, arms: Records) -> None:
    """An arm above its target ρ gets α·ρ, and those below theirs share what that frees."""
    alpha = record(state, COIN).steering
    for i in vectors():
        counted, total = to_int(0), to_real(0)
        for k in range(len(arms)):
            counted, total = counted + _counted(state, k, i), total + arms[k].score[i]
        # x − ρ is compared times `counted` and `total`, which needs no division.
        near, freed = _ON_TARGET * counted * total, to_real(0)
        # `below` has a bit for each arm.
        below, parts = to_int(0), to_int(0)
        for k in range(len(arms)):
            rho = arms[k].score[i]
            excess = _counted(state, k, i) * total - rho * counted
            arms[k].score[i] = kept = where(excess > near, alpha * rho, rho)
            freed += rho - kept
            below, parts = below | where(excess < 0 - near, 1 << k, 0), parts + (excess < 0 - near)
        # Everything is multiplied by the number of parts, in place of dividing what was freed.
        times = to_real(larger(parts, 1))
        for k in range(len(arms)):
            arms[k].score[i] = arms[k].score[i] * times + where(below & (1 << k) != 0, freed, 0)


@stage
def _dbcd(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    _set_targets(state, arms)
    steer_dbcd(state, arms)


@stage
def _erade(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    _set_targets(state, arms)
    steer_erade(state, arms)


def coin_rule(design: BiasedCoin, arms: int, rule: Rule, **settings: float) -> Rule:
    by_patients = design.count == "patients"
    settings |= {"target": TARGETS.index(design.target), "by_patients": by_patients}
    return replace(
        rule, state=lambda tables: allocate(COIN, arms, **settings), counts_patients=by_patients
    )


@rule_for.register
def _(design: DBCD, arms: int, n: int) -> Rule:
    nanoseconds = (1.2 if design.gamma in (0, 2) else 6) * arms
    return coin_rule(design, arms, Rule("probability", _dbcd, nanoseconds), steering=design.gamma)


@rule_for.register
def _(design: ERADE, arms: int, n: int) -> Rule:
    return coin_rule(design, arms, Rule("probability", _erade, 1.5 * arms), steering=design.alpha)
