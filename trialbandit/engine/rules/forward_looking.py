"""The forward-looking Gittins index (Villar, Wason and Bowden, 2015).

An arm's expected share of a block that GI allocates is the chance that GI gives it the block's
patient number J, for a uniform J. So each real patient imagines J patients, and takes the arm with
the largest index after them.
"""

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.lanes.addresses import look_up_singles
from trialbandit.engine.lanes.batch import (
    INTS,
    SINGLES,
    Bytes,
    Record,
    Records,
    allocate,
    layout,
    record,
)
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import draw, draw_two, uniform
from trialbandit.engine.lanes.maths import larger
from trialbandit.engine.lanes.vector import (
    Position,
    any_lane,
    to_int,
    to_long,
    to_real,
    to_single,
    vectors,
    where,
)
from trialbandit.engine.rules.gittins_table import place, tables_for
from trialbandit.engine.rules.rule import Rule, Varies, rule_for, stage
from trialbandit.study.request.rules import FLGI

# One for each arm, as it stands in the imagined block. The first has the settings of them all.
_IMAGINED = layout(
    table="i8",
    block="i8",
    # Under a protected control, only the experimental arms are imagined.
    first_arm="i8",
    patients=INTS,
    s=INTS,
    f=INTS,
    index=SINGLES,
)


@inline
def _imagine_patient(arms: Records, state: Bytes, generator: Record, i: Position, j: int) -> None:
    """In the lanes that imagine more than j patients: choose an arm, and see its outcome."""
    settings, best, tied = record(state, _IMAGINED), to_single(0), to_int(0)
    for k in range(len(arms)):
        best = larger(best, record(state, _IMAGINED, k).index[i])
    for k in range(len(arms)):
        tied += record(state, _IMAGINED, k).index[i] == best
    tie_draw, outcome_draw = draw_two(generator, i)
    to_skip = to_int(uniform(tie_draw) * tied)

    chosen, s, f = to_int(0), to_int(0), to_int(0)
    a, total, offset = to_real(0), to_real(0), to_long(0)
    for k in range(len(arms)):
        arm = record(state, _IMAGINED, k)
        is_best = arm.index[i] == best
        here = is_best & (to_skip == 0)
        to_skip -= is_best
        chosen, s, f = where(here, k, chosen), where(here, arm.s[i], s), where(here, arm.f[i], f)
        a = where(here, arms[k].prior_a, a)
        total = where(here, arms[k].prior_a + arms[k].prior_b, total)
        offset = where(here, (arm.table - settings.table) // 4, offset)
    success = uniform(outcome_draw) * (total + (s + f)) < a + s
    s, f = s + success, f + (success == 0)
    index = look_up_singles(settings.table, offset + place(s, f))

    chosen = where(settings.patients[i] > j, chosen, -1)
    for k in range(len(arms)):
        arm, here = record(state, _IMAGINED, k), chosen == k
        arm.s[i], arm.f[i] = where(here, s, arm.s[i]), where(here, f, arm.f[i])
        arm.index[i] = where(here, index, arm.index[i])


@stage
def _score(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    settings = record(state, _IMAGINED)
    for i in vectors():
        settings.patients[i] = to_int(uniform(draw(generator, i)) * settings.block)
        for k in range(len(arms)):
            arm, s, f = record(state, _IMAGINED, k), arms[k].s[i], arms[k].f[i]
            in_play = (arms[k].open[i] != 0) & (k >= settings.first_arm)
            arm.s[i], arm.f[i] = s, f
            arm.index[i] = where(in_play, look_up_singles(arm.table, place(s, f)), -1)
    # Vectors take turns, so that one's look-up is under way while the next is worked on.
    for j in range(settings.block - 1):
        for i in vectors():
            if any_lane(settings.patients[i] > j):
                _imagine_patient(arms, state, generator, i, j)
    for k in range(len(arms)):
        for i in vectors():
            arms[k].score[i] = larger(record(state, _IMAGINED, k).index[i], 0)


def _imagined(design: FLGI, tables: list[Bytes]) -> NDArray[np.void]:
    return allocate(
        _IMAGINED,
        len(tables),
        table=[table.ctypes.data for table in tables],
        block=design.block,
        first_arm=design.control_share is not None,
    )


@rule_for.register
def _(design: FLGI, arms: int, n: int) -> Rule:
    return Rule(
        "index",
        _score,
        score_nanoseconds=arms + (design.block - 1) * (1.5 + 0.6 * arms),
        state=lambda tables: _imagined(design, tables),
        tables=tables_for(design.discount, design.priors(arms), n + design.block - 1),
        varies=Varies.EVERY_PATIENT,
    )
