"""Elementary functions of vectors, accurate to the last digit or two unless they say otherwise.

They are written out because the C library's are scalar, and differ between systems.
"""

import math

from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.vector import Vector, reinterpret, sqrt, to_real, to_single, where

_LN2 = math.log(2)
# ln 2 in two parts, the first of which multiplies any exponent exactly.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# Adding this rounds a real to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ONE_BITS, _HALF_ROOT2_BITS, _ROUNDER_BITS = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x4338 << 48
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@inline
def larger(x: Vector, y: Vector) -> Vector:
    return where(x > y, x, y)


@inline
def smaller(x: Vector, y: Vector) -> Vector:
    return where(x < y, x, y)


@inline
def magnitude(x: Vector) -> Vector:
    return reinterpret(reinterpret(x) & (2**63 - 1))


@inline
def nearest_whole(x: Vector) -> Vector:
    return (x + _ROUNDER) - _ROUNDER


@inline
def inverse_sqrt(x: Vector) -> Vector:
    """1/√x to thirteen digits, for x within float32's range: a step of Newton's method from there.

    That takes a third of the time of a division and a root in float64.
    """
    guess = to_real(1 / sqrt(to_single(x)))
    return guess * (1.5 - 0.5 * x * guess * guess)


@inline
def log(x: Vector) -> Vector:
    """ln x for a positive x, as k ln 2 + 2 artanh((m − 1)/(m + 1)), where x = 2^k m."""
    exponent = (reinterpret(x) + (_ONE_BITS - _HALF_ROOT2_BITS)) >> 52
    m = reinterpret(reinterpret(x) - (exponent << 52) + _ONE_BITS)
    k = reinterpret(exponent + _ROUNDER_BITS) - (_ROUNDER + 1023)
    z = (m - 1) / (m + 1)
    w = z * z
    v = w * w
    even = 2 + v * (2 / 5 + v * (2 / 9 + v * (2 / 13 + v * (2 / 17))))
    odd = 2 / 3 + v * (2 / 7 + v * (2 / 11 + v * (2 / 15 + v * (2 / 19))))
    return k * _LN2 + z * (even + w * odd)


@inline
def exp(x: Vector) -> Vector:
    """e^x as 2^k e^r, where x is first brought within ±700."""
    x = where(x > -700.0, where(x < 700.0, x, 700.0), -700.0)
    rounded = x * (1 / _LN2) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    w = r * r
    even = 1 / 24 + w * (1 / 720 + w * (1 / 40320 + w * (1 / 3628800 + w * (1 / 479001600))))
    odd = 1 / 6 + w * (1 / 120 + w * (1 / 5040 + w * (1 / 362880 + w * (1 / 39916800))))
    series = 1 + (r + w * (0.5 + r * odd + w * even))
    return reinterpret(reinterpret(series) + (reinterpret(rounded) << 52))


@inline
def log2_ratio(x: Vector, y: Vector) -> Vector:
    """log₂(x/y) to nine decimals, for 0 < x < 4y, with one division."""
    halvings = (reinterpret(y) - reinterpret(x) + (5 << 51)) >> 52
    m = reinterpret(reinterpret(x) + (halvings << 52) - (2 << 52))
    z = (m - y) / (m + y)
    w = z * z
    series = 1 + w * (1 / 3 + w * (1 / 5)) + w * w * w * (1 / 7 + w * (1 / 9 + w * (1 / 11)))
    return z * (2 / _LN2) * series - (reinterpret(halvings + _ROUNDER_BITS) - (_ROUNDER + 2))


@inline
def exp2(x: Vector) -> Vector:
    """2^x to nine digits, for x below 1000. It is never less than 2^−1000."""
    x = where(x > -1000.0, x, -1000.0)
    rounded = x + _ROUNDER
    r = (x - (rounded - _ROUNDER)) * _LN2
    w = r * r
    high = 1 / 24 + r * (1 / 120) + w * (1 / 720 + r * (1 / 5040) + w * (1 / 40320))
    series = 1 + r + w * (0.5 + r * (1 / 6) + w * high)
    return reinterpret(reinterpret(series) + (reinterpret(rounded) << 52))


@subroutine
def log1p(x: Vector) -> Vector:
    """ln(1 + x). The ratio makes up for the rounding of 1 + x."""
    rounded = 1 + x
    return where(rounded == 1, x, log(rounded) * (x / (rounded - 1)))


@inline
def _stirling_correction(y: Vector) -> Vector:
    w = 1 / (y * y)
    tail = 1 / 1260 - w * (1 / 1680 - w * (1 / 1188 - w * (691 / 360360)))
    return (1 / 12 - w * (1 / 360 - w * tail)) / y


@subroutine
def log_beta(a: Vector, b: Vector) -> Vector:
    """ln B(a, b), by Stirling's series at a + 12 and b + 12, arranged so that little cancels."""
    above = below = to_real(1)
    for step in range(12):
        above = above * ((a + b + 2 * step) * (a + b + (2 * step + 1)))
        below = below * ((a + step) * (b + step))
    p, q = a + 12, b + 12
    correction = _stirling_correction(p) + _stirling_correction(q) - _stirling_correction(p + q)
    main = (0.5 - p) * log1p(q / p) + (0.5 - q) * log1p(p / q)
    return main + _HALF_LOG_2PI + correction + log(above / (below * sqrt(p + q)))
