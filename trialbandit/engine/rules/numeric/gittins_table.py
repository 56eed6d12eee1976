"""Computes g(m), the Gittins index of a normal arm of variance 1 after m outcomes with mean 0.

Let x be the arm's mean less the sure reward for retiring, and d the discount. The advantage of
playing is C_m(x) = x + d · E max(0, C_{m+1}(x + Z/√(m(m + 1)))), and C_m(−g(m)) = 0.

In u = m·x, one more outcome leads to u′ = u(m + 1)/m + Z√(1 + 1/m), a step of about 1 whatever m
is. Write m·C_m = u/(1 − d) + W_m(u), where W is what the option to retire is worth. Then

    W_m(u) = d · m/(m + 1) · E max(W_{m+1}(u′), −u′/(1 − d)).

The second is the larger below the root of C_{m+1}, where the mean has a closed form. Above it W is
smooth and dies away, and is kept at the Gauss–Legendre nodes of panels that start at the root.
"""

import math
from functools import partial

import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.lanes.compiling import kernel, subroutine
from trialbandit.engine.lanes.gaussian import DENSITY_AT_ZERO, outer_tail
from trialbandit.engine.lanes.maths import exp
from trialbandit.engine.lanes.vector import WIDTH, Vector, vectors, where
from trialbandit.engine.rules.gittins_table import table_levels
from trialbandit.engine.rules.rule import LookupTable
from trialbandit.numerics.legendre import gauss_legendre

Reals = NDArray[np.float64]

# A panel has a vector of nodes, and is this wide.
_PANEL = 8.0
_NODES, _WEIGHTS = (_PANEL * np.array(part) for part in gauss_legendre(WIDTH))
# The recursion starts where what follows is discounted by e^−_HORIZON.
_HORIZON = 12
# A step in u is followed for so many of its standard deviations.
_REACH = 6.5
# Newton's method takes its slope from points this far apart.
_APART = 1e-5
_STEPS_AT_ONCE = 500


def _panels(discount: float) -> int:
    """W falls by a factor of e in about 1/√(2(1 − d))."""
    return 1 + math.ceil(7 / math.sqrt(2 * (1 - discount)) / _PANEL)


def _depth(discount: float, levels: int) -> int:
    return levels + math.ceil(_HORIZON / (1 - discount))


def table_for(discount: float, outcomes: int) -> LookupTable:
    """For fewer than so many outcomes on an arm."""
    levels = table_levels(outcomes)
    return LookupTable(
        "normal-gittins",
        repr((discount, levels)),
        partial(gittins_table, discount, levels),
        seconds=_depth(discount, levels) * (_panels(discount) + 2) * 7e-7,
        size=8 * levels,
    )


def gittins_table(discount: float, levels: int, cancellation: Cancellation) -> Reals:
    """g(m) for every m from 1 that is below `levels`."""
    depth, panels = _depth(discount, levels), _panels(discount)
    offsets = (_PANEL * np.arange(panels)[:, None] + _NODES).ravel()
    roots, worth, scratch = np.zeros(depth + 1), np.zeros((2, len(offsets))), np.zeros(WIDTH)
    for top in range(depth - 1, 0, -_STEPS_AT_ONCE):
        cancellation.check()
        _step_back(roots, worth, offsets, scratch, discount, top, max(top - _STEPS_AT_ONCE, 0))
    return (0 - roots[:levels]) / np.maximum(np.arange(levels), 1)


@subroutine
def _option(
    u: Vector, low: float, high: float, m: int, root: float, later: Reals, offsets: Reals, d: float
) -> Vector:
    """W_m at points from `low` to `high`. `later` has W_{m+1} times each node's weight."""
    growth = (m + 1) / m
    sd = math.sqrt(growth)
    z = (root - u * growth) / sd
    below = where(z < 0, outer_tail(z), 1 - outer_tail(z))
    total = (sd * DENSITY_AT_ZERO * exp(-0.5 * z * z) - u * growth * below) / (1 - d)
    first, last = low * growth - root - _REACH * sd, high * growth - root + _REACH * sd
    for node in range(max(int(first / _PANEL), 0) * WIDTH, len(offsets)):
        if offsets[node] > last:
            break
        if offsets[node] > first:
            step = z + offsets[node] / sd
            total += (later[node] * DENSITY_AT_ZERO / sd) * exp(-0.5 * step * step)
    return total * (d / growth)


_ROW = types.float64[::1]


@kernel(types.void(_ROW, types.float64[:, ::1], _ROW, _ROW, types.float64, *[types.int64] * 2))
def _step_back(
    roots: Reals, worth: Reals, offsets: Reals, points: Reals, d: float, top: int, bottom: int
) -> None:
    """From m = `top` down to just above `bottom`. The rows of `worth` take turns to hold W_m."""
    for m in range(top, bottom, -1):
        later, now, root = worth[(m + 1) & 1], worth[m & 1], roots[m + 1]
        for _ in range(50):
            points[0], points[1] = root, root + _APART
            for i in vectors(WIDTH):
                W = _option(points[i], root, root, m, roots[m + 1], later, offsets, d)
                points[i] = points[i] / (1 - d) + W
            step = _APART * points[0] / (points[1] - points[0])
            root -= step
            if abs(step) <= 1e-8 * abs(root):
                break
        roots[m] = root
        for first in range(0, len(offsets), WIDTH):
            low = root + offsets[first]
            for i in vectors(WIDTH):
                u = root + offsets[first:][i]
                now[first:][i] = _option(u, low, low + _PANEL, m, roots[m + 1], later, offsets, d)
            for node in range(WIDTH):
                now[first + node] *= _WEIGHTS[node]
