"""The Gittins index rule, and its randomised form."""

from trialbandit.lanes.batch import Bytes, Record, Records, posterior, record
from trialbandit.lanes.compiling import inline
from trialbandit.lanes.generator import exponential
from trialbandit.lanes.vector import Position, Vector, look_up, vectors
from trialbandit.model.design import GI, RGI
from trialbandit.rules.gittins_cache import HEADER, gittins_tables
from trialbandit.rules.rule import Rule, Varies, rule_for, stage


@inline
def _gittins_index(arms: Records, tables: Bytes, k: int, i: Position) -> Vector:
    """G(a, b) for arm k, from tables laid out as `gittins_tables` says."""
    arm, start = arms[k], record(tables, HEADER).starts[k]
    seen = arm.s[i] + arm.f[i]
    return look_up(tables, ((seen * (seen + 1)) >> 1) + arm.s[i] + start)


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


@rule_for.register
def _(design: GI, arms: int, n: int) -> Rule:
    return Rule(
        "index",
        _gittins,
        score_nanoseconds=0.7 * arms,
        state=lambda stop: gittins_tables(design.discount, design.priors(arms), n, stop),
    )


@rule_for.register
def _(design: RGI, arms: int, n: int) -> Rule:
    return Rule(
        "index",
        _randomised_gittins,
        score_nanoseconds=2.2 * arms,
        state=lambda stop: gittins_tables(design.discount, design.priors(arms), n, stop),
        varies=Varies.EVERY_PATIENT,
    )
