"""From Student's t with ν degrees of freedom to z = Φ⁻¹(T_ν(t))."""

import math

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.engine.inference.comparison import quantile_address
from trialbandit.engine.lanes.addresses import call_for_real
from trialbandit.engine.lanes.compiling import kernel, subroutine
from trialbandit.engine.lanes.maths import exp, log, log1p, log_beta, magnitude
from trialbandit.engine.lanes.vector import (
    WIDTH,
    Position,
    Vector,
    any_lane,
    number,
    sqrt,
    to_real,
    vectors,
    where,
)

Reals = NDArray[np.float64]


@subroutine
def _log_tail(t: Vector, nu: Vector) -> Vector:
    """ln P(T > |t|), which is ½·I_x(ν/2, ½) at x = ν/(ν + t²).

    The incomplete beta's series is summed at x or at 1 − x, whichever is below ½.
    """
    x, rest, far = nu / (nu + t * t), t * t / (nu + t * t), t * t >= nu
    a, b = where(far, nu / 2, 0.5), where(far, 0.5, nu / 2)
    x, rest = where(far, x, rest), where(far, rest, x)
    term, total, j = to_real(1), to_real(1), 0
    while any_lane(term > 1e-13 * total):
        term *= x * (a + b + j) / (a + 1 + j)
        total, j = total + term, j + 1
    log_beta_tail = a * log(x) + b * log(rest) + log(total / a) - log_beta(a, b)
    return where(far, log_beta_tail, log(1 - exp(log_beta_tail))) - math.log(2)


@subroutine
def set_z(z: Reals, i: Position, t: Vector, nu: Vector, quantile: int) -> None:
    """Set the vector of z at this position. It is NaN where t is.

    Hill's expansion (Algorithm 395, 1970) is right to 1e-6 from ν = 6 if t² ≤ ν, and from ν = 40
    for every z up to 8. Elsewhere the tail is summed, and `quantile` turns it into a z.
    """
    a = nu - 0.5
    b, y = 48 * a * a, a * log1p(t * t / nu)
    correction = (((-0.4 * y - 3.3) * y - 24) * y - 85.5) / (0.8 * y * y + 100 + b)
    size = ((correction + y + 3) / b + 1) * sqrt(y)
    near = ((nu >= 6) & (t * t <= nu)) | ((nu >= 40) & (y <= 70)) | (t == 0)
    summed = (magnitude(t) >= 0) & (near == 0)
    if any_lane(summed):
        # A logarithm is negative, which tells it from the sizes that are already known.
        z[i] = where(summed, _log_tail(where(summed, t, 1.0), where(summed, nu, 10.0)), size)
        for lane in range(number(i) * WIDTH, (number(i) + 1) * WIDTH):
            if z[lane] < 0:
                z[lane] = 0 - call_for_real(quantile, z[lane], numba.int32(0))
        size = z[i]
    z[i] = where(t > 0, size, where(t < 0, 0 - size, t))


@kernel(types.void(types.float64[::1], types.float64[::1], types.int64))
def _convert(t: Reals, nu: Reals, quantile: int) -> None:
    for i in vectors(len(t)):
        set_z(t, i, t[i], nu[i], quantile)


def z_of_t(t: Reals, nu: Reals) -> Reals:
    padding = 0, -len(t) % WIDTH
    z = np.pad(t, padding, constant_values=math.nan)
    _convert(z, np.pad(nu, padding), quantile_address())
    return z[: len(t)]
