"""Randomised play-the-winner (Wei and Durham, 1978)."""

from trialbandit.engine.lanes.batch import REALS, Bytes, Record, Records, allocate, layout, record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import to_int, vectors, where
from trialbandit.engine.rules.rule import Rule, rule_for, stage
from trialbandit.study.request.fields import per_arm
from trialbandit.study.request.rules import RPW

_BALLS = layout(initial="f8", per_success="f8", per_failure_elsewhere="f8")
# Where arms can close, the balls depend on the order of the outcomes, and are kept.
_KEPT = layout(added="f8", balls=REALS)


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


@inline
def _add(arms: Records, state: Bytes, some_wait: bool) -> None:
    """Only an open arm's outcome adds balls, and a failure's go to the other open arms.

    A closed arm's balls are never used again, so it is only a waiting arm that must get none.
    """
    added = record(state, _KEPT).added
    for i in vectors():
        failed, others = to_int(0), to_int(-1)
        for arm in arms:
            failed += where(arm.news[i] < 0, arm.open[i], 0)
            others += arm.open[i]
        per_other = where(failed > 0, added / others, 0)
        for k in range(len(arms)):
            news = arms[k].news[i]
            gained = where(news > 0, added, where(news < 0, 0, per_other))
            if some_wait:
                gained = where(arms[k].open[i] != 0, gained, 0)
            record(state, _KEPT, k).balls[i] += gained


@stage
def _add_balls(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    _add(arms, state, False)


@stage
def _add_balls_with_late_arms(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    _add(arms, state, True)


@stage
def _count_balls(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    for k in range(len(arms)):
        for i in vectors():
            arms[k].score[i] = record(state, _KEPT, k).balls[i]


@rule_for.register
def _(design: RPW, arms: int, n: int) -> Rule:
    if design.closes_arms(arms):
        balls = [[count] for count in per_arm(design.initial_balls, arms)]
        return Rule(
            "probability",
            _count_balls,
            score_nanoseconds=0.2 * arms,
            state=lambda tables: allocate(_KEPT, arms, added=design.added_balls, balls=balls),
            learn=_add_balls_with_late_arms if design.has_late_arms else _add_balls,
            learn_nanoseconds=1 + 0.3 * arms,
        )
    return Rule(
        "probability",
        _score,
        score_nanoseconds=0.3 * arms,
        state=lambda tables: allocate(
            _BALLS,
            arms,
            initial=design.initial_balls,
            per_success=design.added_balls,
            per_failure_elsewhere=design.added_balls / (arms - 1),
        ),
    )
