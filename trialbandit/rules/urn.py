"""Randomised play-the-winner."""

from trialbandit.lanes.batch import Bytes, Record, Records, allocate, layout, record
from trialbandit.lanes.vector import to_int, vectors
from trialbandit.request.design import RPW
from trialbandit.rules.rule import Rule, rule_for, stage

_BALLS = layout(initial="f8", per_success="f8", per_failure_elsewhere="f8")


@stage
def _score(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Probability ∝ initial + added · (s + the other arms' failures / (K − 1))."""
    for i in vectors():
        failures = to_int(0)
        for arm in arms:
            failures += arm.f[i]
        for k in range(len(arms)):
            arm, balls = arms[k], record(state, _BALLS, k)
            from_others = balls.per_failure_elsewhere * (failures - arm.f[i])
            arm.score[i] = balls.initial + balls.per_success * arm.s[i] + from_others


@rule_for.register
def _(design: RPW, arms: int, n: int) -> Rule:
    return Rule(
        "probability",
        _score,
        score_nanoseconds=0.3 * arms,
        state=lambda cancellation: allocate(
            _BALLS,
            arms,
            initial=design.initial_balls,
            per_success=design.added_balls,
            per_failure_elsewhere=design.added_balls / (arms - 1),
        ),
    )
