"""Estimates the time that many-arm Thompson sampling spends integrating afresh.

That is little as a rule. But once a P(best) is below what can be kept, and the exponent is so small
that it still counts, every update integrates. The estimate follows a trial in which each arm gets
exactly its expected patients and outcomes.
"""

import math
from functools import lru_cache

from trialbandit.engine.lanes.vector import WIDTH
from trialbandit.engine.posterior.quadrature import TINY
from trialbandit.engine.rules.best_of_many import TOLERANCE
from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.trial import Trial

_STEPS = 12
# A P(best) that counts is integrated again each time that its logarithm falls by about this.
_FALL = 12
# Measured nanoseconds at each node: for an arm, and for an arm's part in one set of arms.
_PER_ARM, _PER_MEMBER = 33, 0.35


def integration_nanoseconds(trial: Trial, power: float, power_per_patient: float) -> float:
    """For one replication."""
    design, n, K = trial.design, trial.scenario.n, trial.scenario.arms
    # Rounded, so that a long list of sizes or of scenarios needs few estimates.
    size = float(f"{n:.2g}")
    shape = design.burn_in * K / n, design.block, design.floor(K), power, power_per_patient * n
    rounded = (float(f"{value:.2g}") for value in shape)
    success, priors = tuple(round(p, 2) for p in trial.scenario.success), tuple(design.priors(K))
    estimate = _follow(success, priors, design.control_share is not None, size, *rounded)
    if design.stopping and design.closes_arms(K) and K > 3:
        closings = min(design.stopping.count(n) - 1, 8 * K)
        estimate += closings * _one_integration(K, n / 2, 1, 2**K)
    return estimate


def refining_nanoseconds(trial: Trial, long_tails: bool) -> float:
    """For one replication that is integrated at the start of each block."""
    design, n, K = trial.design, trial.scenario.n, trial.scenario.arms
    share = float(long_tails)
    if design.control_share is not None and not long_tails:
        # A vector is refined if the control is nearly sure to be best in any of its lanes.
        control, *others = trial.scenario.success
        z = (control - max(others)) * math.sqrt(n / K)
        share = 1 - NORMAL.cdf(1.2 + 0.2 * K - z) ** WIDTH
    updates = n / design.block + (design.stopping.count(n) - 1 if design.stopping else 0)
    return share * min(updates, n) * _one_integration(K, n / 2, 1, K)


@lru_cache(maxsize=1024)
def _follow(
    success: tuple[float, ...],
    priors: tuple[tuple[float, float], ...],
    protected: bool,
    n: float,
    burn_in: float,
    block: float,
    floor: float,
    power: float,
    growth: float,
) -> float:
    arms, total, deepest = list(priors), 0.0, 0.0
    for step in range(_STEPS):
        c = power + growth * step / _STEPS
        leader = max(arms, key=lambda arm: arm[0] / sum(arm))
        depths = [_depth(arm, leader) for arm in arms]
        weights = [1.0] * len(arms)
        if step / _STEPS >= burn_in and c > 0:
            # A protected control keeps its patients, and the others are set against their own best.
            least = min(depths[protected:])
            weights = [max(math.exp(-c * max(depth - least, 0)), floor) for depth in depths]
            weights[0] = 1.0 if protected else weights[0]
            depth = min(max(depths[protected:]), least - math.log(TOLERANCE) / c)
            updates = n / _STEPS / block
            times = updates if depth > -math.log(TINY) else max(depth - deepest, 0) / _FALL
            odds = [math.log(a / b) for a, b in arms]
            spread = max(odds) - min(odds)
            once = _one_integration(len(arms), sum(map(sum, arms)), spread, 2 ** len(arms))
            total, deepest = total + min(times, updates) * once, max(deepest, depth)
        patients = [weight / sum(weights) * n / _STEPS for weight in weights]
        arms = [
            (a + m * p, b + m * (1 - p))
            for (a, b), p, m in zip(arms, success, patients, strict=True)
        ]
    return total


def _depth(arm: tuple[float, float], leader: tuple[float, float]) -> float:
    """About −ln P(the arm beats the leader): the log likelihood ratio against their being equal."""
    pooled = (arm[0] + leader[0]) / (sum(arm) + sum(leader))
    return sum(
        a * math.log(a / (a + b) / pooled) + b * math.log(b / (a + b) / max(1 - pooled, 1e-15))
        for a, b in (arm, leader)
    )


def _one_integration(arms: int, outcomes: float, spread: float, sets: int) -> float:
    """The nodes that span the arms' log odds, times the time for each."""
    nodes = 60 + 0.77 * math.sqrt(outcomes) * (spread + 1)
    return nodes * arms * (_PER_ARM + _PER_MEMBER * sets)
