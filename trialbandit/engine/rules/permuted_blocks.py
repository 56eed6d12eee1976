"""Permuted blocks, of one size or of several at random."""

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.lanes.batch import INTS, Bytes, Record, Records, allocate, layout, record
from trialbandit.engine.lanes.compiling import pasted
from trialbandit.engine.lanes.generator import ONE, draw
from trialbandit.engine.lanes.maths import larger
from trialbandit.engine.lanes.vector import any_lane, to_int, vectors, where
from trialbandit.engine.rules.rule import Rule, Varies, rule_for, stage
from trialbandit.study.request.rules import PBR

# One for each arm. `full_at` is the arm's patients once its places in this block are taken.
_PLACES = layout(ratio="i4", choices="i8", repeats=("i4", 128), full_at=INTS, was_open=INTS)


@pasted
def _score_places(arms: Records, state: Bytes, generator: Record) -> None:
    """Probability ∝ places left. A block starts once no open arm has any."""
    first = record(state, _PLACES)
    for i in vectors():
        left = to_int(0)
        for k in range(len(arms)):
            places = larger(record(state, _PLACES, k).full_at[i] - arms[k].patients[i], 0)
            left += where(arms[k].open[i] != 0, places, 0)
        repeats = to_int(first.repeats[0])
        if first.choices > 1 and any_lane(left == 0):
            drawn = draw(generator, i)
            for j in range(1, first.choices):
                repeats = where(drawn >= j * ONE // first.choices, first.repeats[j], repeats)
        for k in range(len(arms)):
            block, patients = record(state, _PLACES, k), arms[k].patients[i]
            full_at = where(left == 0, patients + repeats * block.ratio, block.full_at[i])
            block.full_at[i], arms[k].score[i] = full_at, full_at - patients


@stage
def _score(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    _score_places(arms, state, generator)


@stage
def _score_with_late_arms(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """An arm that has just opened ends the block, by leaving no arm any places."""
    for i in vectors():
        opened = to_int(0)
        for k in range(len(arms)):
            block = record(state, _PLACES, k)
            opened += arms[k].open[i] > block.was_open[i]
            block.was_open[i] = arms[k].open[i]
        if any_lane(opened > 0):
            for k in range(len(arms)):
                block = record(state, _PLACES, k)
                block.full_at[i] = where(opened > 0, 0, block.full_at[i])
    _score_places(arms, state, generator)


def _places(design: PBR, arms: int) -> NDArray[np.void]:
    places = allocate(_PLACES, arms, ratio=design.ratio or 1, choices=len(design.repeats))
    places["repeats"][0, : len(design.repeats)] = design.repeats
    return places


@rule_for.register
def _(design: PBR, arms: int, n: int) -> Rule:
    return Rule(
        "probability",
        _score_with_late_arms if design.has_late_arms else _score,
        score_nanoseconds=0.5 * arms,
        state=lambda tables: _places(design, arms),
        varies=Varies.EVERY_PATIENT,
        remembers=True,
        counts_patients=True,
        planned_shares=design.ratio or [1] * arms,
    )
