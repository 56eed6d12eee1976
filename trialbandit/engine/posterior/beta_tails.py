"""The probability that one Beta variable exceeds another, with a small tail's relative accuracy.

Let g = P(p₁ > p₀) for p₀ ~ Beta(a₀, b₀) and p₁ ~ Beta(a₁, b₁), and let

    h = B(a₀ + a₁, b₀ + b₁) / (B(a₀, b₀) · B(a₁, b₁)).

Raising a₀ or b₁ by one lowers g by h over that parameter, and changes h by a ratio of parameters.
Going on until g is zero writes g/h as a sum of positive terms. So is (1 − g)/h, and the two give h.
"""

import math

from trialbandit.engine.lanes.compiling import subroutine
from trialbandit.engine.lanes.maths import log_beta
from trialbandit.engine.lanes.vector import Vector, any_lane, to_real, where

_NEGLIGIBLE = 1e-17
# Below this ln h, the larger tail's sum would be long and could overflow. That tail is then 1.
_FAR_APART = -400.0


@subroutine
def _tail_over_h(a0: Vector, b0: Vector, a1: Vector, b1: Vector, wanted: Vector) -> Vector:
    """g/h, or zero in the lanes where it is not wanted."""
    total, h = to_real(0), to_real(wanted)
    # Moving a success from arm 1 to arm 0, and a failure the other way, is fastest: the terms are
    # hypergeometric. It needs a₁ and b₀ to stay positive, and ends the sum if either reaches zero.
    span = a0 + b0 + a1 + b1 - 1
    moving = wanted & (a1 >= 1) & (b0 >= 1)
    while any_lane(moving):
        step = h / (a0 * b1)
        total += where(moving, step * span, 0)
        h = where(moving, step * (a1 - 1) * (b0 - 1), h)
        a0, b0, a1, b1 = a0 + moving, b0 - moving, a1 - moving, b1 + moving
        h = where(h > total * _NEGLIGIBLE, h, 0)
        moving = (h > 0) & (a1 >= 1) & (b0 >= 1)
    # With fractional parameters a remainder is left: raise a₀ and b₁ in turn.
    while any_lane(h > 0):
        everything = a0 + b0 + a1 + b1
        total += h / a0
        h *= (a0 + a1) * (a0 + b0) / (everything * a0)
        total += h / b1
        h *= (b0 + b1) * (a1 + b1) / ((everything + 1) * b1)
        a0, b1 = a0 + 1, b1 + 1
        h = where(h > total * _NEGLIGIBLE, h, 0)
    return total


@subroutine
def smaller_tail(
    a0: Vector, b0: Vector, a1: Vector, b1: Vector
) -> tuple[Vector, Vector, Vector, Vector]:
    """The smaller of g and 1 − g; 1 where that is g and −1 elsewhere; h; and a scale.

    The true tail and h are those returned times 2 to the power of the scale.
    """
    log_h = log_beta(a0 + a1, b0 + b1) - log_beta(a0, b0) - log_beta(a1, b1)
    near, control_leads = log_h > _FAR_APART, a0 * b1 > a1 * b0
    up = _tail_over_h(a0, b0, a1, b1, near | control_leads)
    down = _tail_over_h(a1, b1, a0, b0, near | (control_leads == 0))
    up_is_smaller = where(near, up <= down, control_leads)
    # The sums give h to the last digits, which `log_h` does not.
    h = where(near, 1 / (up + down), 1)
    scale = where(near, 0, log_h * (1 / math.log(2)))
    return where(up_is_smaller, up, down) * h, where(up_is_smaller, 1.0, -1.0), h, scale
