"""Current belief, and the randomised belief index."""

from trialbandit.engine.lanes.batch import Bytes, Record, Records, posterior
from trialbandit.engine.lanes.generator import exponential
from trialbandit.engine.lanes.vector import vectors
from trialbandit.engine.rules.rule import Rule, Varies, rule_for, stage
from trialbandit.study.request.rules import CB, RBI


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
            Z = K * exponential(generator, i)
            arm.score[i] = (a + Z * K) / (a + b)


@rule_for.register
def _(design: CB, arms: int, n: int) -> Rule:
    return Rule("index", _current_belief, score_nanoseconds=0.4 * arms)


@rule_for.register
def _(design: RBI, arms: int, n: int) -> Rule:
    return Rule(
        "index", _randomised_belief, score_nanoseconds=1.1 * arms, varies=Varies.EVERY_PATIENT
    )
