"""Upper confidence bounds: UCB and RandUCB."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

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
from trialbandit.engine.lanes.generator import ONE, draw
from trialbandit.engine.lanes.maths import log
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    sqrt,
    to_int,
    to_real,
    vectors,
)
from trialbandit.engine.rules.rule import Rule, Varies, rule_for, stage
from trialbandit.study.request.rules import UCB, RandUCB

_TOP_WEIGHT = 1e-6
_RUNGS = 8
# Z is `lower` plus a `step` for each of the first `count` thresholds that a draw reaches.
_LADDER = layout(lower="f8", step="f8", count="i8", thresholds=("i4", 1024))


@stage
def _ucb(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index a/N + √(2 ln max(1, t) / N)."""
    two_ln_t = 2 * log(to_real(max(1, t)))
    for arm in arms:
        for i in vectors():
            a, b = posterior(arm, i)
            N = a + b
            arm.score[i] = (a + sqrt(two_ln_t * N)) / N


@inline
def climb(state: Bytes, generator: Record, i: Position) -> Vector:
    """Draw RandUCB's Z."""
    rungs, drawn, steps = record(state, _LADDER), draw(generator, i), to_int(0)
    # High values are rare, so the first few rungs nearly always settle it.
    for first in range(0, rungs.count, _RUNGS):
        for rung in range(_RUNGS):
            steps += drawn >= rungs.thresholds[first:][rung]
        if not any_lane(steps == first + _RUNGS):
            break
    return rungs.lower + rungs.step * steps


@stage
def _rand_ucb(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index a/N + Z/√N."""
    for arm in arms:
        for i in vectors():
            Z = climb(state, generator, i)
            a, b = posterior(arm, i)
            N = a + b
            arm.score[i] = (a + Z * sqrt(N)) / N


def ladder(design: RandUCB) -> NDArray[np.void]:
    """Each value's weight is the normal density there, but the top value's is 1e-6."""
    step = (design.upper - design.lower) / (design.points - 1)
    peak = 1 / (design.sigma * math.sqrt(2 * math.pi))
    weights = [
        peak * math.exp(-0.5 * (rung * step / design.sigma) ** 2)
        for rung in range(design.points - 1)
    ]
    total = math.fsum(weights) + _TOP_WEIGHT
    rungs = allocate(_LADDER, lower=design.lower, step=step, count=len(weights), thresholds=ONE)
    rungs["thresholds"][0, : len(weights)] = [round(ONE * w / total) for w in accumulate(weights)]
    return rungs


@rule_for.register
def _(design: UCB, arms: int, n: int) -> Rule:
    return Rule("index", _ucb, score_nanoseconds=1.0 * arms)


@rule_for.register
def _(design: RandUCB, arms: int, n: int) -> Rule:
    return Rule(
        "index",
        _rand_ucb,
        score_nanoseconds=(1 + design.points / 30) * arms,
        state=lambda tables: ladder(design),
        varies=Varies.EVERY_PATIENT,
    )
