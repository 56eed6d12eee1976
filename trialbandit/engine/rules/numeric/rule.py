"""What the numeric forms of the rules share. An arm's `own` is the summary of what it was told."""

from functools import singledispatch

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import Position, Vector, to_int, where
from trialbandit.engine.posterior.summaries import set_variances, summary
from trialbandit.engine.rules.rule import Rule, rule_for
from trialbandit.study.request.design import Design, Need
from trialbandit.study.request.outcomes.numeric import Numeric

# In place of an index, until the open arms are ready. They then all tie.
NO_INDEX = -1e300


@singledispatch
def numeric_rule(design: Design, outcome: Numeric, n: int) -> Rule:
    """The rule that a design names. One that needs no outcomes has only one form."""
    if design.needs != Need.NOTHING:
        raise TypeError(f"No numeric form of {design.rule} is registered.")
    return rule_for(design, outcome.arms, n)


@inline
def told(arm: Record) -> Record:
    return summary(arm.own, 0)


@inline
def get_ready(arms: Records, i: Position) -> Vector:
    """Set each arm's s², and say whether every open arm is ready."""
    set_variances(arms[0].own, len(arms), i)
    waiting = to_int(0)
    for arm in arms:
        waiting += where(told(arm).variance[i] > 0, 0, arm.open[i])
    return waiting == 0


@inline
def set_index(arm: Record, i: Position, ready: Vector, bonus: Vector) -> None:
    """Index ȳ + bonus."""
    one = told(arm)
    arm.score[i] = where(ready & (one.variance[i] > 0), one.mean[i] + bonus, NO_INDEX)
