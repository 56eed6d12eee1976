"""Estimates the time that many-arm Thompson sampling spends integrating afresh.

That is little as a rule. But once a P(best) is below what can be kept, and the exponent is so small
that it still counts, every update integrates. The estimate follows a trial in which each arm gets
exactly its expected patients and outcomes.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from trialbandit.engine.lanes.vector import WIDTH
from trialbandit.engine.posterior.cost import Posteriors, any_lopsided, integration, long_walk
from trialbandit.engine.posterior.quadrature import TINY
from trialbandit.engine.rules.best_of_many import TOLERANCE
from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.trial import Trial

# The shares of the trial that are followed in turn. Early on, the exponent of TTS is at its least.
_STEPS = (1 / 256, 3 / 256, 1 / 64, 1 / 40, 11 / 160, 1 / 8, 1 / 4, 1 / 4, 1 / 4)
# In nanoseconds; only extreme priors make one take longer.
_SLOW_INTEGRATION, _LEAST_TIMES = 3e6, 20
_SMALL_EXPONENT = 0.25


class _Shape(NamedTuple):
    """Rounded, so that a long list of sizes or of scenarios needs few estimates."""

    success: tuple[float, ...]
    priors: tuple[tuple[float, float], ...]
    protected: bool
    n: float
    # As a share of n.
    burn_in: float
    block: float
    floor: float
    # The exponent at the start, and its growth by the end.
    power: float
    growth: float


def _shape(trial: Trial, power: float, power_per_patient: float) -> _Shape:
    design, n, K = trial.design, trial.scenario.n, trial.outcome.arms
    sizes = n, design.burn_in * K / n, design.block, design.floor(K), power, power_per_patient * n
    return _Shape(
        tuple(round(p, 2) for p in trial.outcome.levels),
        tuple(design.priors(K)),
        design.control_share is not None,
        *(float(f"{value:.2g}") for value in sizes),
    )


def integration_nanoseconds(trial: Trial, power: float, power_per_patient: float) -> float:
    """For one replication."""
    design, n, K = trial.design, trial.scenario.n, trial.outcome.arms
    estimate, last = _integrating(_shape(trial, power, power_per_patient))
    if design.stopping and design.closes_arms(K) and K > 3:
        changes = design.stopping.count(n) - 1 + (8 * K if design.cap else K * design.has_late_arms)
        estimate += min(changes, 8 * K) * last
    return estimate


def refining_nanoseconds(trial: Trial, long_tails: bool) -> float:
    """For one replication that is integrated at the start of each block."""
    design, n, K = trial.design, trial.scenario.n, trial.outcome.arms
    share = float(long_tails)
    if design.control_share is not None and not long_tails:
        # A vector is refined if the control is nearly sure to be best in any of its lanes.
        control, *others = trial.outcome.levels
        z = (control - max(others)) * math.sqrt(n / K)
        share = 1 - NORMAL.cdf(1.2 + 0.2 * K - z) ** WIDTH
    updates = n / design.block + (design.stopping.count(n) - 1 if design.stopping else 0)
    if design.cap:
        updates += (K - 1) * 4 * math.sqrt(n)
    walking, refining = _in_blocks(_shape(trial, 1, 0))
    return min(updates, n) * (walking + share * refining)


@lru_cache(maxsize=1024)
def _in_blocks(shape: _Shape) -> tuple[float, float]:
    """The mean time for an update's long walk, and for refining."""
    course = list(_follow(shape))
    return (
        sum(share * long_walk(arms) for share, arms, _, _ in course),
        sum(share * integration(arms) for share, arms, _, _ in course),
    )


@lru_cache(maxsize=1024)
def _integrating(shape: _Shape) -> tuple[float, float]:
    """The time for a whole trial, and for one integration at its end."""
    total, deepest, slowest = 0.0, 0.0, 0.0
    for share, arms, exponent, depth in _follow(shape):
        updates, once = share * shape.n / shape.block, integration(arms, every_set=True)
        times = updates if depth > -math.log(TINY) else max(depth - deepest, 0) / _fall(arms)
        # A lopsided prior leaves the recurrences too few digits for any small P(best) that counts.
        if 0 < exponent < _SMALL_EXPONENT and any_lopsided(shape.priors):
            times = updates
        total += min(times, updates) * once
        deepest, slowest = max(deepest, depth), max(slowest, once)
    # However short the trial, an integral that would hold up a cancel must make it a costly one.
    return total + (_LEAST_TIMES * slowest if slowest > _SLOW_INTEGRATION else 0), once


def _fall(arms: Posteriors) -> float:
    """A P(best) that counts is integrated again each time that its logarithm falls by this."""
    fresh_error = 1e-15 * (sum(map(sum, arms)) + 20 / min(1, *map(min, arms)))
    fall = math.log(max(TOLERANCE / fresh_error, 4))
    # Beside a posterior that is very near 0 or 1, one outcome on any arm in any lane is enough.
    jump = max(abs(math.log(a / b)) for a, b in arms)
    return jump / (len(arms) * WIDTH) if jump > fall else fall


def _follow(shape: _Shape) -> Iterator[tuple[float, Posteriors, float, float]]:
    """Each step's share, last posteriors and exponent, and −ln of the least P(best) that counts."""
    arms, protected, done = list(shape.priors), shape.protected, 0.0
    depths = _depths(arms)
    for share in _STEPS:
        c = shape.power + shape.growth * (done + share / 2)
        adapts = done + share > shape.burn_in and c > 0
        weights = [1.0] * len(arms)
        # A protected control keeps its patients, and the others are set against their own best.
        if adapts and done >= shape.burn_in:
            least = min(depths[protected:])
            weights = [max(math.exp(-c * max(d - least, 0)), shape.floor) for d in depths]
            weights[0] = 1.0 if protected else weights[0]
        patients = [weight / sum(weights) * shape.n * share for weight in weights]
        arms = [
            (a + m * p, b + m * (1 - p))
            for (a, b), p, m in zip(arms, shape.success, patients, strict=True)
        ]
        depths, done = _depths(arms), done + share
        rivals = depths[protected:]
        depth = min(max(rivals), min(rivals) - math.log(TOLERANCE) / c) if adapts else 0.0
        yield share, arms, c if adapts else 0.0, depth


def _depths(arms: Posteriors) -> list[float]:
    leader = max(arms, key=lambda arm: arm[0] / sum(arm))
    return [_depth(arm, leader) for arm in arms]


def _depth(arm: tuple[float, float], leader: tuple[float, float]) -> float:
    """About −ln P(the arm beats the leader): the log likelihood ratio against their being equal."""
    pooled = (arm[0] + leader[0]) / (sum(arm) + sum(leader))
    return sum(
        a * math.log(a / (a + b) / pooled) + b * math.log(b / (a + b) / max(1 - pooled, 1e-15))
        for a, b in (arm, leader)
    )
