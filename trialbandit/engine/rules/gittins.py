"""The Gittins index rule, and its randomised form."""

from dataclasses import replace

from trialbandit.engine.lanes.addresses import look_up_singles
from trialbandit.engine.lanes.batch import (
    Bytes,
    Record,
    Records,
    allocate,
    layout,
    posterior,
    record,
)
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import exponential
from trialbandit.engine.lanes.vector import Position, Vector, to_real, vectors
from trialbandit.engine.rules.gittins_table import place, tables_for
from trialbandit.engine.rules.rule import Rule, Varies, rule_for, stage
from trialbandit.study.request.rules import GI, RGI, Gittins

_TABLE = layout(address="i8")


@inline
def _gittins_index(arms: Records, tables: Bytes, k: int, i: Position) -> Vector:
    """G(a, b) for arm k."""
    address = record(tables, _TABLE, k).address
    return to_real(look_up_singles(address, place(arms[k].s[i], arms[k].f[i])))


@stage
def _gittins(arms: Records, tables: Bytes, generator: Record, t: int) -> None:
    """Index G(a, b)."""
    for k in range(len(arms)):
        for i in vectors():
            arms[k].score[i] = _gittins_index(arms, tables, k, i)


@stage
def _randomised_gittins(arms: Records, tables: Bytes, generator: Record, t: int) -> None:
    """Index G(a, b) + Z·K/N, where Z is exponential with mean K."""
    K = len(arms)
    for k in range(K):
        for i in vectors():
            a, b = posterior(arms[k], i)
            Z = K * exponential(generator, i)
            arms[k].score[i] = _gittins_index(arms, tables, k, i) + Z * K / (a + b)


def _with_tables(design: Gittins, arms: int, n: int, rule: Rule) -> Rule:
    return replace(
        rule,
        state=lambda tables: allocate(_TABLE, arms, address=[t.ctypes.data for t in tables]),
        tables=tables_for(design.discount, design.priors(arms), n),
    )


@rule_for.register
def _(design: GI, arms: int, n: int) -> Rule:
    return _with_tables(design, arms, n, Rule("index", _gittins, score_nanoseconds=0.5 * arms))


@rule_for.register
def _(design: RGI, arms: int, n: int) -> Rule:
    rule = Rule(
        "index", _randomised_gittins, score_nanoseconds=1.6 * arms, varies=Varies.EVERY_PATIENT
    )
    return _with_tables(design, arms, n, rule)
