"""The forward-looking Gittins index: each patient takes GI's arm after J imagined ones.

J is uniform within the block, as for binary outcomes. An imagined patient moves the chosen arm's
mean by s·Z/√(m(m + 1)) and adds 1 to m, while s stays as it is.
"""

from trialbandit.engine.lanes.addresses import look_up_reals
from trialbandit.engine.lanes.batch import (
    INTS,
    REALS,
    Bytes,
    Record,
    Records,
    allocate,
    layout,
    record,
)
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.gaussian import normal
from trialbandit.engine.lanes.generator import draw, draw_two, uniform
from trialbandit.engine.lanes.maths import larger
from trialbandit.engine.lanes.vector import (
    Position,
    any_lane,
    sqrt,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior.summaries import TIE
from trialbandit.engine.rules.numeric.gittins_table import table_for
from trialbandit.engine.rules.numeric.rule import NO_INDEX, get_ready, numeric_rule, told
from trialbandit.engine.rules.rule import Rule, Varies, stage
from trialbandit.study.request.outcomes.numeric import Numeric
from trialbandit.study.request.rules import FLGI

# One for each arm, as it stands in the imagined block. The first has the settings of them all.
_IMAGINED = layout(
    table="i8",
    block="i8",
    # Under a protected control, only the experimental arms are imagined.
    first_arm="i8",
    patients=INTS,
    m=INTS,
    mean=REALS,
    s=REALS,
    index=REALS,
)


@inline
def _imagine_patient(K: int, state: Bytes, generator: Record, i: Position, j: int) -> None:
    """In the lanes that imagine more than j patients: choose an arm, and see its outcome."""
    settings, best, tied = record(state, _IMAGINED), to_real(NO_INDEX), to_int(0)
    for k in range(settings.first_arm, K):
        best = larger(best, record(state, _IMAGINED, k).index[i])
    for k in range(settings.first_arm, K):
        tied += record(state, _IMAGINED, k).index[i] >= best - TIE
    tie_draw, outcome_draw = draw_two(generator, i)
    to_skip = to_int(uniform(tie_draw) * tied)

    chosen, m, mean, s = to_int(0), to_int(0), to_real(0), to_real(0)
    for k in range(settings.first_arm, K):
        arm = record(state, _IMAGINED, k)
        is_best = arm.index[i] >= best - TIE
        here = is_best & (to_skip == 0)
        to_skip -= is_best
        chosen, m = where(here, k, chosen), where(here, arm.m[i], m)
        mean, s = where(here, arm.mean[i], mean), where(here, arm.s[i], s)
    mean += s * normal(outcome_draw) / sqrt(to_real(m) * (m + 1))
    m = where(settings.patients[i] > j, m + 1, 0)
    index = mean + s * look_up_reals(settings.table, m)

    chosen = where(settings.patients[i] > j, chosen, -1)
    for k in range(settings.first_arm, K):
        arm, here = record(state, _IMAGINED, k), chosen == k
        arm.m[i], arm.mean[i] = where(here, m, arm.m[i]), where(here, mean, arm.mean[i])
        arm.index[i] = where(here, index, arm.index[i])


@stage
def _score(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    settings, K = record(state, _IMAGINED), len(arms)
    for i in vectors():
        ready = get_ready(arms, i)
        settings.patients[i] = where(ready, to_int(uniform(draw(generator, i)) * settings.block), 0)
        for k in range(K):
            arm, one = record(state, _IMAGINED, k), told(arms[k])
            m, s = to_int(one.m[i]), sqrt(one.variance[i])
            index = one.mean[i] + s * look_up_reals(settings.table, m)
            arm.m[i], arm.mean[i], arm.s[i] = m, one.mean[i], s
            arm.index[i] = where(ready & (arms[k].open[i] != 0), index, NO_INDEX)
    # Vectors take turns, so that one's look-up is under way while the next is worked on.
    for j in range(settings.block - 1):
        for i in vectors():
            if any_lane(settings.patients[i] > j):
                _imagine_patient(K, state, generator, i, j)
    for k in range(K):
        for i in vectors():
            arms[k].score[i] = record(state, _IMAGINED, k).index[i]


@numeric_rule.register
def _(design: FLGI, outcome: Numeric, n: int) -> Rule:
    K, settings = (
        outcome.arms,
        {"block": design.block, "first_arm": design.control_share is not None},
    )
    return Rule(
        "index",
        _score,
        score_nanoseconds=2 * K + (design.block - 1) * (4 + 0.8 * K),
        state=lambda tables: allocate(_IMAGINED, K, table=tables[0].ctypes.data, **settings),
        tables=[table_for(design.discount, n + design.block - 1)],
        varies=Varies.EVERY_PATIENT,
    )
