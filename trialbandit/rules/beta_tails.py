"""The probability that one Beta variable exceeds another, with a small tail's relative accuracy.

Let g = P(p₁ > p₀) for p₀ ~ Beta(a₀, b₀) and p₁ ~ Beta(a₁, b₁), and let

    h = B(a₀ + a₁, b₀ + b₁) / (B(a₀, b₀) · B(a₁, b₁)).

Raising a₀ or b₁ by one lowers g by h over that parameter, and changes h by a ratio of parameters.
Going on until g is zero writes g/h as a sum of positive terms. So is (1 − g)/h, and the two give h.
"""

from trialbandit.lanes.compiling import subroutine
from trialbandit.lanes.vector import Vector, any_lane, to_real, where

_NEGLIGIBLE = 1e-17
# A sum that passes 2^500 is divided by that, so that no tail is too small to represent.
_RESCALE_BITS = -500
_RESCALE = 2.0**_RESCALE_BITS


@subroutine
def _tail_over_h(a0: Vector, b0: Vector, a1: Vector, b1: Vector) -> tuple[Vector, Vector]:
    """g/h, as a sum and the number of times that the sum was multiplied by _RESCALE."""
    total, rescaled, h = to_real(0), to_real(0), to_real(1)
    # Moving a success from arm 1 to arm 0, and a failure the other way, is fastest: the terms are
    # hypergeometric. It needs a₁ and b₀ to stay positive, and ends the sum if either reaches zero.
    span = a0 + b0 + a1 + b1 - 1
    moving = (a1 >= 1) & (b0 >= 1)
    while any_lane(moving):
        step = h / (a0 * b1)
        total += where(moving, step * span, 0)
        h = where(moving, step * (a1 - 1) * (b0 - 1), h)
        a0, b0, a1, b1 = a0 + moving, b0 - moving, a1 - moving, b1 + moving
        large = total > 1 / _RESCALE
        if any_lane(large):
            scale = where(large, _RESCALE, 1)
            total, h, rescaled = total * scale, h * scale, rescaled + large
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
        scale = where(total > 1 / _RESCALE, _RESCALE, 1)
        total, h, rescaled = total * scale, h * scale, rescaled + (scale < 1)
        h = where(h > total * _NEGLIGIBLE, h, 0)
    return total, rescaled


@subroutine
def smaller_tail(
    a0: Vector, b0: Vector, a1: Vector, b1: Vector
) -> tuple[Vector, Vector, Vector, Vector]:
    """The smaller of g and 1 − g; 1 where that is g and −1 elsewhere; h; and a scale.

    The true tail and h are those returned times 2 to the power of the scale.
    """
    up, up_rescaled = _tail_over_h(a0, b0, a1, b1)
    down, down_rescaled = _tail_over_h(a1, b1, a0, b0)
    rescaled = up_rescaled + down_rescaled
    up_is_smaller = (down_rescaled > 0) | ((up_rescaled == 0) & (up <= down))
    small, large = where(up_is_smaller, up, down), where(up_is_smaller, down, up)
    h = 1 / where(rescaled > 0, large, large + small)
    return small * h, where(up_is_smaller, 1.0, -1.0), h, rescaled * _RESCALE_BITS
