"""Estimates how long simulating takes. That sizes chunks and weighs progress; no result uses it."""

from trialbandit.request.design import Design
from trialbandit.request.scenario import Scenario
from trialbandit.rules.rule import Rule, Varies

# Nanoseconds per patient and arm, on the machine of the performance page.
_TREATING = 0.8
_IMPUTING = 0.45
_SHARING = 0.4
_FLOORING = 0.6
_PERMUTING = 0.4


def nanoseconds_per_trial(scenario: Scenario, design: Design, rule: Rule, imputing: float) -> float:
    """The time for one replication, where `imputing` is the share of runs that impute."""
    K, n = scenario.arms, scenario.n
    burn_in = design.burn_in * K
    updates = {
        Varies.NEVER: 1,
        Varies.WITH_COUNTS: (n - burn_in) / design.block,
        Varies.EVERY_PATIENT: n - burn_in,
    }[rule.varies]
    per_update = rule.score_nanoseconds + K * (_SHARING + _FLOORING * (design.min_probability > 0))
    return (
        n * K * (_TREATING + _IMPUTING * imputing)
        + max(n - scenario.delay, 0) * rule.learn_nanoseconds
        + burn_in * K * _PERMUTING
        + updates * per_update
    )
