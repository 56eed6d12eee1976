"""P(best) for two arms, updated outcome by outcome, with g and h as in `beta_tails`.

Raising a count x by one changes g by +h/x (for a₁ and b₀) or −h/x (for a₀ and b₁). Those steps
cancel as a tail shrinks, so the smaller tail is what is kept, and it is computed afresh once it has
fallen far below its largest value since it was last exact.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.lanes.batch import (
    REALS,
    Bytes,
    Record,
    Records,
    allocate,
    layout,
    posterior,
    record,
)
from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.maths import larger, magnitude, nearest_whole
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, vectors, where
from trialbandit.engine.posterior.beta_tails import smaller_tail
from trialbandit.engine.rules.rule import stage

# Each step's rounding is 1e-16 of the peak, so this fall leaves about nine good digits.
_FALL = 1e-6
# A tail too small to represent is kept as a number near this one, and a power of two. If it grows
# to _RECOVERED it is computed afresh, long before it could be taken for a large one.
_STAND_IN_BITS = -300
_STAND_IN, _RECOVERED = 2.0**_STAND_IN_BITS, 2.0**-200

PAIR = layout(
    # The exponent c is power + t · power_per_patient. `draws` is posterior_draws.
    power="f8",
    power_per_patient="f8",
    draws="i8",
    # The smaller tail with a sign: g, or else g − 1. An outcome changes either by the same step.
    tail=REALS,
    h=REALS,
    # The true tail and h are those above times 2 to this power.
    scale=REALS,
    # The largest size of the tail since it was last computed.
    peak=REALS,
)


def initial_state(**settings: float) -> NDArray[np.void]:
    """With an infinite peak, the first use computes the tail from the counts."""
    return allocate(PAIR, peak=math.inf, **settings)


@stage
def learn(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    pair, control, other = record(state, PAIR), arms[0], arms[1]
    a0, b0, a1, b1 = control.prior_a, control.prior_b, other.prior_a, other.prior_b
    for i in vectors():
        news0, news1 = control.news[i], other.news[i]
        success, on_control, on_other = news0 + news1 > 0, news0 != 0, news1 != 0
        # Each arm's a (after a success) or b (after a failure), and its N, before this outcome.
        x0 = where(success, a0, b0) + (where(success, control.s[i], control.f[i]) - on_control)
        x1 = where(success, a1, b1) + (where(success, other.s[i], other.f[i]) - on_other)
        N0 = (a0 + b0) + (control.s[i] + control.f[i] - on_control)
        N1 = (a1 + b1) + (other.s[i] + other.f[i] - on_other)
        h = pair.h[i]
        step = h / (where(on_control, x0, x1) * (N0 + N1))
        pair.h[i] = where(on_control | on_other, step * ((x0 + x1) * where(on_control, N0, N1)), h)
        tail = pair.tail[i] + step * ((news1 - news0) * (N0 + N1))
        pair.peak[i] = larger(pair.peak[i], magnitude(tail))
        pair.tail[i] = tail - nearest_whole(tail)


@subroutine
def _recompute(arms: Records, pair: Record, i: Position) -> None:
    a0, b0 = posterior(arms[0], i)
    a1, b1 = posterior(arms[1], i)
    tail, side, h, scale = smaller_tail(a0, b0, a1, b1)
    factor = where(scale < 0, _STAND_IN, 1)
    pair.tail[i], pair.peak[i], pair.h[i] = side * tail * factor, tail * factor, h * factor
    pair.scale[i] = where(scale < 0, scale - _STAND_IN_BITS, 0)


@inline
def signed_tail(arms: Records, pair: Record, i: Position) -> Vector:
    """The smaller P(best), made accurate: positive if it is arm 1's, and negative if arm 0's."""
    peak = pair.peak[i]
    accurate = magnitude(pair.tail[i]) >= peak * _FALL
    accurate &= (pair.scale[i] == 0) | (peak < _RECOVERED)
    if any_lane(accurate == 0):
        _recompute(arms, pair, i)
    return pair.tail[i]


@inline
def set_scores(arms: Records, i: Position, tail: Vector, worse: Vector, better: Vector) -> None:
    """Give the arm that is less likely best the first score, and the other arm the second."""
    arms[0].score[i] = where(tail > 0, better, worse)
    arms[1].score[i] = where(tail > 0, worse, better)
