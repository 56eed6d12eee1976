"""The standard normal distribution, for vectors."""

import math

from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.lanes.maths import exp, log, magnitude, smaller
from trialbandit.engine.lanes.vector import Vector, any_lane, sqrt, where

DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
# No draw is further from zero than this.
FURTHEST_DRAW = 6.2


@inline
def normal(drawn: Vector) -> Vector:
    """A draw as a standard normal: its quantile, to seven digits.

    With x uniform on (−1, 1), the quantile over x is a smooth function of w = −ln(1 − x²), as in
    Giles's inverse error function. The polynomials interpolate it at Chebyshev points: in w up to
    6.25, and beyond that, where one draw in a thousand falls, in √w.
    """
    x = (drawn - (ONE - 1) / 2) * (2 / ONE)
    w = 0 - log((1 - x) * (1 + x))
    v = w - 3.125
    u = v * v
    even = -1.9606612719e-06 + u * (-3.5217537928e-08 + u * 9.4423871531e-10)
    even = 2.3386207177 + u * (-8.5329554213e-03 + u * (2.6414942996e-04 + u * even))
    odd = 6.0259817349e-07 + u * (-6.5942337833e-09 + u * 3.334045696e-12)
    odd = 0.33963495779 + u * (-1.0475048017e-03 + u * (-1.9641068816e-05 + u * odd))
    ratio = even + v * odd
    if any_lane(w > 6.25):
        v = sqrt(w) - 3.5
        u = v * v
        even = 1.5248566815e-03 + u * (6.6648737746e-04 + u * 5.0308997253e-05)
        even = 4.7170890795 + u * (4.6370018909e-03 + u * even)
        odd = -9.6728596974e-04 + u * (-3.2369610405e-04 + u * 1.3546592714e-05)
        odd = 1.4246343776 + u * (-2.9149226756e-03 + u * odd)
        ratio = where(w > 6.25, even + v * odd, ratio)
    return x * ratio


@inline
def tail_ratio(x: Vector) -> tuple[Vector, Vector]:
    """Φ(−x)/e^(−x²/2) for x ≥ 0, as a numerator and a denominator: Hart's approximation.

    The tail that it gives is right to 1e-14, and to eight digits as far out as x = 7.
    """
    u = x * x
    even = 112.079291497871 + u * (6.37396220353165 + u * 0.0352624965998911)
    odd = 221.213596169931 + u * (33.912866078383 + u * 0.700383064443688)
    above = 220.206867912376 + u * even + x * odd
    even = 637.333633378831 + u * (86.7807322029461 + u * 1.75566716318264)
    odd = 296.564248779674 + u * (16.064177579207 + u * 0.0883883476483184)
    return above, 440.413735824752 + u * even + x * (793.826512519948 + u * odd)


@inline
def outer_tail(z: Vector) -> Vector:
    """Φ(−|z|), but no less than Φ(−30)."""
    x = smaller(magnitude(z), 30.0)
    above, below = tail_ratio(x)
    return exp(-0.5 * x * x) * above / below
