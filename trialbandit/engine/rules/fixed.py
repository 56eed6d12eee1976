"""Fixed randomisation."""

from trialbandit.engine.lanes.batch import Bytes, Record, Records, allocate, layout, record
from trialbandit.engine.lanes.vector import vectors
from trialbandit.engine.rules.rule import Rule, Varies, rule_for, stage
from trialbandit.study.request.rules import FR

_SHARE = layout(ratio="f8")


@stage
def _score(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Probability ∝ ratio."""
    for k in range(len(arms)):
        for i in vectors():
            arms[k].score[i] = record(state, _SHARE, k).ratio


@rule_for.register
def _(design: FR, arms: int, n: int) -> Rule:
    return Rule(
        "probability",
        _score,
        score_nanoseconds=0,
        state=lambda tables: allocate(_SHARE, arms, ratio=design.ratio or 1),
        varies=Varies.NEVER,
    )
