"""P(best) for two arms, updated outcome by outcome, with g and h as in `beta_tails`.

Raising a count x by one changes g by +h/x (for a₁ and b₀) or −h/x (for a₀ and b₁). Those steps
cancel as a tail shrinks, so the smaller tail is what is kept, and it is computed afresh once it has
fallen far below its largest value since it was last exact.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trialbandit.lanes.batch import (
    REALS,
    Bytes,
    Record,
    Records,
    allocate,
    layout,
    posterior,
    record,
)
from trialbandit.lanes.compiling import inline, subroutine
from trialbandit.lanes.maths import larger, log
from trialbandit.lanes.vector import Position, Vector, any_lane, vectors, where
from trialbandit.rules.beta_tails import LOG_RESCALE, smaller_tail
from trialbandit.rules.rule import stage

# Each step's rounding is 1e-16 of the peak, so this fall leaves about nine good digits.
_FALL = 1e-6

PAIR = layout(
    # The exponent c is power + t · power_per_patient. `draws` is posterior_draws.
    power="f8",
    power_per_patient="f8",
    draws="i8",
    # The smaller tail: g where `side` is 1, and 1 − g where it is −1.
    tail=REALS,
    side=REALS,
    h=REALS,
    # The true tail and h are those above times RESCALE to this power.
    rescaled=REALS,
    # The tail is accurate from `floor` to `ceiling`.
    floor=REALS,
    ceiling=REALS,
)


def initial_state(**settings: float) -> NDArray[np.void]:
    """With an infinite floor, the first use computes the tail from the counts."""
    return allocate(PAIR, floor=math.inf, **settings)


@stage
def learn(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    pair, control, other = record(state, PAIR), arms[0], arms[1]
    for i in vectors():
        news0, news1 = control.news[i], other.news[i]
        success, on_control = news0 + news1 > 0, news0 != 0
        # The parameters before this outcome.
        a0 = control.prior_a + (control.s[i] - (news0 > 0))
        b0 = control.prior_b + (control.f[i] - (news0 < 0))
        a1 = other.prior_a + (other.s[i] - (news1 > 0))
        b1 = other.prior_b + (other.f[i] - (news1 < 0))
        x0, x1 = where(success, a0, b0), where(success, a1, b1)
        N0, N1 = a0 + b0, a1 + b1
        h, side = pair.h[i], pair.side[i]
        step = h / (where(on_control, x0, x1) * (N0 + N1))
        pair.h[i] = where(news0 != news1, step * (x0 + x1) * where(on_control, N0, N1), h)
        tail = pair.tail[i] + side * (news1 - news0) * step * (N0 + N1)
        floor = larger(pair.floor[i], tail * _FALL)
        flip = (tail > 0.5) & (pair.rescaled[i] == 0)
        pair.tail[i] = where(flip, 1 - tail, tail)
        pair.side[i] = where(flip, 0 - side, side)
        pair.floor[i] = floor


@subroutine
def _recompute(arms: Records, pair: Record, i: Position, keep: Vector) -> None:
    a0, b0 = posterior(arms[0], i)
    a1, b1 = posterior(arms[1], i)
    tail, side, h, rescaled = smaller_tail(a0, b0, a1, b1)
    pair.tail[i] = where(keep, pair.tail[i], tail)
    pair.side[i] = where(keep, pair.side[i], side)
    pair.h[i] = where(keep, pair.h[i], h)
    pair.rescaled[i] = where(keep, pair.rescaled[i], rescaled)
    pair.floor[i] = where(keep, pair.floor[i], tail * _FALL)
    pair.ceiling[i] = where(keep, pair.ceiling[i], where(rescaled > 0, tail / _FALL, 1))


@inline
def restore_accuracy(arms: Records, pair: Record) -> None:
    for i in vectors():
        accurate = (pair.tail[i] >= pair.floor[i]) & (pair.tail[i] <= pair.ceiling[i])
        if any_lane(accurate == 0):
            _recompute(arms, pair, i, accurate)


@inline
def tail_probability(pair: Record, i: Position) -> Vector:
    """The smaller P(best), or zero where that is below 1e-140."""
    return where(pair.rescaled[i] > 0, 0, pair.tail[i])


@inline
def tail_log_odds(pair: Record, i: Position) -> Vector:
    """ln(smaller P(best) / larger P(best)), however small that is."""
    odds = pair.tail[i] / (1 - tail_probability(pair, i))
    return log(odds) + pair.rescaled[i] * LOG_RESCALE


@inline
def set_scores(arms: Records, pair: Record, i: Position, worse: Vector, better: Vector) -> None:
    """Give the arm that is less likely best the first score, and the other arm the second."""
    control_is_better = pair.side[i] > 0
    arms[0].score[i] = where(control_is_better, better, worse)
    arms[1].score[i] = where(control_is_better, worse, better)
