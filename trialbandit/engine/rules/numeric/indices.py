"""The index rules: an arm's mean, plus a bonus in units of its standard deviation s."""

from dataclasses import replace

from trialbandit.engine.lanes.addresses import look_up_reals
from trialbandit.engine.lanes.batch import Bytes, Record, Records, allocate, layout, record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import exponential
from trialbandit.engine.lanes.maths import log
from trialbandit.engine.lanes.vector import Position, Vector, sqrt, to_int, to_real, vectors
from trialbandit.engine.posterior.summaries import per_outcome
from trialbandit.engine.rules.numeric.gittins_table import table_for
from trialbandit.engine.rules.numeric.rule import get_ready, numeric_rule, set_index, told
from trialbandit.engine.rules.rule import Rule, Varies, stage
from trialbandit.engine.rules.upper_bound import climb, ladder
from trialbandit.study.request.outcomes.numeric import Numeric
from trialbandit.study.request.rules import CB, GI, RBI, RGI, UCB, Gittins, RandUCB

_TABLE = layout(address="i8")


@stage
def _current_belief(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index ȳ."""
    for i in vectors():
        ready = get_ready(arms, i)
        for arm in arms:
            set_index(arm, i, ready, to_real(0))


@stage
def _ucb(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index ȳ + s·√(2 ln max(1, t) / m)."""
    two_ln_t = 2 * log(to_real(max(1, t)))
    for i in vectors():
        ready = get_ready(arms, i)
        for arm in arms:
            one = told(arm)
            set_index(arm, i, ready, sqrt(two_ln_t * one.variance[i] * per_outcome(one, i)))


@stage
def _rand_ucb(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index ȳ + s·Z/√m."""
    for i in vectors():
        ready = get_ready(arms, i)
        for arm in arms:
            one, Z = told(arm), climb(state, generator, i)
            set_index(arm, i, ready, Z * sqrt(one.variance[i] * per_outcome(one, i)))


@inline
def _random_bonus(one: Record, K: int, generator: Record, i: Position) -> Vector:
    """Z·K/m, where Z is exponential with mean K."""
    return K * K * exponential(generator, i) * per_outcome(one, i)


@inline
def _learning_bonus(one: Record, state: Bytes, i: Position) -> Vector:
    """g(m)."""
    return look_up_reals(record(state, _TABLE).address, to_int(one.m[i]))


@stage
def _randomised_belief(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index ȳ + s·Z·K/m."""
    for i in vectors():
        ready = get_ready(arms, i)
        for arm in arms:
            one = told(arm)
            bonus = _random_bonus(one, len(arms), generator, i)
            set_index(arm, i, ready, sqrt(one.variance[i]) * bonus)


@stage
def _gittins(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index ȳ + s·g(m)."""
    for i in vectors():
        ready = get_ready(arms, i)
        for arm in arms:
            one = told(arm)
            set_index(arm, i, ready, sqrt(one.variance[i]) * _learning_bonus(one, state, i))


@stage
def _randomised_gittins(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """Index ȳ + s·g(m) + s·Z·K/m."""
    for i in vectors():
        ready = get_ready(arms, i)
        for arm in arms:
            one = told(arm)
            bonus = _learning_bonus(one, state, i) + _random_bonus(one, len(arms), generator, i)
            set_index(arm, i, ready, sqrt(one.variance[i]) * bonus)


def _with_table(design: Gittins, n: int, rule: Rule) -> Rule:
    return replace(
        rule,
        state=lambda tables: allocate(_TABLE, address=tables[0].ctypes.data),
        tables=[table_for(design.discount, n)],
    )


@numeric_rule.register
def _(design: CB, outcome: Numeric, n: int) -> Rule:
    return Rule("index", _current_belief, 1.0 * outcome.arms)


@numeric_rule.register
def _(design: UCB, outcome: Numeric, n: int) -> Rule:
    return Rule("index", _ucb, 1.5 * outcome.arms)


@numeric_rule.register
def _(design: RandUCB, outcome: Numeric, n: int) -> Rule:
    return Rule(
        "index",
        _rand_ucb,
        score_nanoseconds=(1.5 + design.points / 30) * outcome.arms,
        state=lambda tables: ladder(design),
        varies=Varies.EVERY_PATIENT,
    )


@numeric_rule.register
def _(design: RBI, outcome: Numeric, n: int) -> Rule:
    return Rule("index", _randomised_belief, 2.2 * outcome.arms, varies=Varies.EVERY_PATIENT)


@numeric_rule.register
def _(design: GI, outcome: Numeric, n: int) -> Rule:
    return _with_table(design, n, Rule("index", _gittins, 1.9 * outcome.arms))


@numeric_rule.register
def _(design: RGI, outcome: Numeric, n: int) -> Rule:
    rule = Rule("index", _randomised_gittins, 2.7 * outcome.arms, varies=Varies.EVERY_PATIENT)
    return _with_table(design, n, rule)
