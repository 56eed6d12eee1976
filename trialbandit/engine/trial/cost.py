"""Estimates how long simulating takes. That sizes chunks and weighs progress; no result uses it."""

import math

from trialbandit.engine.inference.choosing import statistic_for
from trialbandit.engine.posterior.cost import Posteriors, long_walk
from trialbandit.engine.rules.rule import Rule, Varies
from trialbandit.engine.trial.preparing import differences, weighs
from trialbandit.study.request.trial import Trial

# Nanoseconds on the machine of the performance page: per patient and arm,
_TREATING, _IMPUTING, _WEIGHING, _SHARING, _FLOORING, _PERMUTING = 0.4, 0.3, 0.6, 0.25, 0.5, 0.4
# per look and arm,
_DECIDING, _SEEKING_BEST = 3, 250
# and per trial and arm.
_TALLYING = 30
# The size of the trials in which the statistics were timed.
_USUAL_OUTCOMES = 1000


def nanoseconds_per_trial(trial: Trial, rule: Rule, imputing: float) -> float:
    """The time for one replication, where `imputing` is the share of runs that impute.

    A batch goes on while any of its trials does, so one with looks costs about its largest size.
    """
    design, K, n = trial.design, trial.scenario.arms, trial.scenario.n
    looks = design.stopping.count(n) if design.stopping else 1
    burn_in = design.burn_in * K
    updates = {
        Varies.NEVER: looks,
        Varies.WITH_COUNTS: min((n - burn_in) / design.block + looks - 1, n),
        Varies.EVERY_PATIENT: n - burn_in,
    }[rule.varies]
    per_update = rule.score_nanoseconds + K * (_SHARING + _FLOORING * (design.min_probability > 0))
    return (
        n * K * (_TREATING + _IMPUTING * imputing + _WEIGHING * weighs(trial, rule))
        + max(n - trial.scenario.delay, 0) * rule.learn_nanoseconds
        + burn_in * K * _PERMUTING
        + updates * per_update
        + (rule.extra_nanoseconds(trial) if rule.extra_nanoseconds else 0)
        + looks * _per_look(trial)
        + K * _TALLYING
    )


def _per_look(trial: Trial) -> float:
    K, analysis = trial.scenario.arms, trial.analysis
    if trial.design.seeks_best:
        # Some lane can keep a long tail of its prior well into the trial.
        walks = long_walk(trial.design.priors(K)), long_walk(_half_way(trial))
        return K * _SEEKING_BEST + sum(walks) / 2
    sides = 2 if analysis.alternative == "two_sided" else 1
    gains = set(differences(trial))
    testing = sum(statistic_for(analysis.test, gain)[1] * _slowing(trial, gain) for gain in gains)
    return (K - 1) * (sides * testing + _DECIDING)


def _half_way(trial: Trial) -> Posteriors:
    """Under equal allocation."""
    scenario = trial.scenario
    each, priors = scenario.n / (2 * scenario.arms), trial.design.priors(scenario.arms)
    return [
        (a + each * p, b + each * (1 - p))
        for (a, b), p in zip(priors, scenario.success, strict=True)
    ]


def _slowing(trial: Trial, gain: float) -> float:
    """How many times its usual time a statistic takes. An exact one's sums grow as √N."""
    test = trial.analysis.test
    if test not in ("fisher", "posterior"):
        return 1
    if test == "fisher":
        return max(math.sqrt(trial.scenario.n / _USUAL_OUTCOMES), 1)
    weights = [a + b for a, b in _half_way(trial)]
    slowing = math.sqrt(max(weights) * 4 / _USUAL_OUTCOMES)
    if gain:
        # An integral has more nodes, the sharper one posterior is than the other.
        slowing *= math.sqrt(max(weights) / max(min(weights), 1)) / 3
    return max(slowing, 1)
