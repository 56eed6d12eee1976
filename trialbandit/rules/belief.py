"""Current belief, and the randomised belief index."""

from trialbandit.lanes.batch import Bytes, Record, Records, posterior
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.generator import draw_two, uniform
from trialbandit.lanes.maths import log
from trialbandit.lanes.vector import Position, Vector, vectors
from trialbandit.model.design import CB, RBI
from trialbandit.rules.rule import Rule, Varies, rule_for, stage


@inline
def exponential(mean: int, generator: Record, i: Position) -> Vector:
    return -mean * log(uniform(draw_two(generator, i)[0]))


@stage
def _current_belief(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index a/N."""
    for arm in arms:
        for i in vectors():
            a, b = posterior(arm, i)
            arm.score[i] = a / (a + b)


@stage
def _randomised_belief(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index a/N + Z·K/N, where Z is exponential with mean K."""
    K = len(arms)
    for arm in arms:
        for i in vectors():
            a, b = posterior(arm, i)
            arm.score[i] = (a + exponential(K, generator, i) * K) / (a + b)


@rule_for.register
def _(design: CB, arms: int, n: int) -> Rule:
    return Rule("index", _current_belief, score_nanoseconds=0.4 * arms)


@rule_for.register
def _(design: RBI, arms: int, n: int) -> Rule:
    return Rule(
        "index", _randomised_belief, score_nanoseconds=1.5 * arms, varies=Varies.EVERY_PATIENT
    )
