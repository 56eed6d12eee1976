"""P(best) straight from the counts, to about 1e-7, for when it is wanted only now and then.

In the log odds y, P(k is best) = ∫ u_k · Π_{j≠k} F_j dy, where u and F are an arm's density and
distribution function. The nodes are evenly spaced, and are walked from beyond every arm's right
tail until the chance that the largest lies further left is negligible. Each F is carried from one
node to the next by Hermite's two-point rule on u and its first four derivatives, which are u times
polynomials in the probability x. So a node costs one exponential for each arm.

Small probabilities have no relative accuracy here. `quadrature` gives them that, far more slowly.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.lanes.batch import Bytes, allocate, layout, posterior, record
from trialbandit.engine.lanes.compiling import inline, pasted, subroutine
from trialbandit.engine.lanes.maths import exp, exp2, larger, log, log_beta, magnitude, smaller
from trialbandit.engine.lanes.vector import (
    WIDTH,
    Position,
    Vector,
    any_lane,
    sqrt,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior.quadrature import SUBSET, TINY, integrate
from trialbandit.study.request.fields import MAX_ARMS

# What a probability from here may be out by, with room to spare.
ERROR = 2e-7
# The walk starts where every log density has fallen this far, and ends at this mass.
_FALL, _LEFT_OVER = 17.0, 5e-8
# Below this a or b, or beyond this many nodes, a tail is too long to walk evenly.
LEAST_PARAMETER, MOST_NODES = 0.4, 5000
_LOG2_E = 1 / math.log(2)

_ONE_VECTOR = ("f8", WIDTH)
# An arm's part in the walk of one vector. These come first in the state, and then the subsets.
_WALK = layout(
    **dict.fromkeys(("a", "N", "log_beta", "carried", "F", "term", "total"), _ONE_VECTOR)
)
_WALKS_BYTES = MAX_ARMS * _WALK.itemsize


def direct_state(priors: list[tuple[float, float]], **settings: float) -> NDArray[np.uint8]:
    state = allocate(SUBSET, 1 + 2 ** len(priors)).view(np.uint8)
    assert SUBSET.itemsize >= _WALKS_BYTES
    sets = state[SUBSET.itemsize :].view(SUBSET)
    for name, value in settings.items():
        sets[name][0] = value
    for k, (a, b) in enumerate(priors):
        sets["prior_a"][1 << k], sets["prior_b"][1 << k] = a, b
    return state


_SUBSETS_START = SUBSET.itemsize


@pasted
def subsets(state: Bytes) -> Bytes:
    """Arm k's is number 2^k. Set its `s`, `f` and `open`, and then read its `q`."""
    return state[_SUBSETS_START:]


@inline
def _plan_walk(state: Bytes, K: int, i: Position) -> tuple[Vector, Vector, Vector]:
    """The first node, the spacing, and the lanes that can be walked."""
    start, least, A, B = to_real(-50), to_real(1), to_real(0), to_real(0)
    for k in range(K):
        arm, walk = record(subsets(state), SUBSET, 1 << k), record(state, _WALK, k)
        a, b = posterior(arm, i)
        is_open, N = arm.open[i] != 0, a + b
        # One Newton step on the convex fall of the log density ends beyond the point wanted.
        step = smaller(5.9 * sqrt(N / (a * b)), 30.0)
        growth = exp(step)
        ratio = (b + a * growth) / N
        step += (_FALL + a * step - N * log(ratio)) / (a * (growth / ratio - 1))
        start = where(is_open, larger(start, log(a / b) + step), start)
        least = where(is_open, smaller(least, smaller(a, b)), least)
        A, B = A + where(is_open, a, 0), B + where(is_open, b, 0)
        for here in vectors(WIDTH):
            # A closed arm has no density, so that its F stays at 1.
            walk.a[here], walk.N[here] = where(is_open, a, 0), where(is_open, N, 0)
            walk.log_beta[here] = where(is_open, log_beta(a, b), 200)
            walk.carried[here], walk.total[here] = 1, 0
    curvature = smaller((A + B) / 4, 2 * smaller(A, B) + 10) + 6
    walkable = least >= LEAST_PARAMETER
    return where(walkable, start, 0), 1.07 / sqrt(curvature), walkable


@subroutine
def approximate(state: Bytes, K: int, i: Position) -> Vector:
    """Set each arm's `q` in one vector of lanes, and give the lanes in which that failed."""
    y, h, walkable = _plan_walk(state, K, i)
    odds, shrinking, left_over = exp(y), exp(0 - h), to_real(1)
    for here in vectors(WIDTH):
        for _ in range(MOST_NODES):
            rest, log_sum = 1 / (1 + odds), log(1 + odds)
            # x and its first three derivatives in y, each times a power of h.
            x = (1 - rest) * h
            slope = x * (rest * h)
            bend, twist = slope * (h - 2 * x), slope * (h * h - 6 * slope)
            left_over = to_real(1)
            for k in range(K):
                walk = record(state, _WALK, k)
                a, N = walk.a[here], walk.N[here]
                u = h * exp2((a * y - N * log_sum - walk.log_beta[here]) * _LOG2_E)
                # u's derivatives over u, from those of its logarithm: g, −d1, −d2 and −d3.
                g, d1, d2, d3 = a * h - N * x, N * slope, N * bend, N * twist
                second = g * g - d1
                third = g * (second - 2 * d1) - d2
                fourth = g * (third - 3 * d2) - 3 * d1 * second - d3
                even = u * (0.5 + second * (1 / 72) + fourth * (1 / 30240))
                odd = u * (g * (1 / 9) + third * (1 / 1008))
                reached = walk.carried[here] - even
                walk.carried[here], walk.F[here] = reached - even, reached - odd
                walk.term[here] = u * left_over
                left_over *= reached - odd
            later = to_real(1)
            for k in range(K - 1, -1, -1):
                walk = record(state, _WALK, k)
                walk.total[here] += walk.term[here] * later
                later *= walk.F[here]
            if not any_lane(walkable & (left_over > _LEFT_OVER)):
                break
            y, odds = y - h, odds * shrinking

    total = to_real(0)
    for k in range(K):
        for here in vectors(WIDTH):
            q = larger(record(state, _WALK, k).total[here], TINY)
            record(subsets(state), SUBSET, 1 << k).q[i] = q
            total += q
    return (walkable & (magnitude(total - 1) < ERROR)) == 0


@subroutine
def refine(state: Bytes, K: int, i: Position) -> None:
    """Set each arm's `q` and `log_q` in one vector of lanes, with accurate tails."""
    sets = subsets(state)
    everything = record(sets, SUBSET, (1 << K) - 1)
    everything.prior_a = everything.prior_b = 0.0
    everything.s[i] = everything.f[i] = 0
    for k in range(K):
        arm = record(sets, SUBSET, 1 << k)
        everything.prior_a += arm.prior_a
        everything.prior_b += arm.prior_b
        everything.s[i] += arm.s[i]
        everything.f[i] += arm.f[i]
    integrate(sets, K, i, True)
