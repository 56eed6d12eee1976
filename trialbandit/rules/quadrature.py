"""Integrates the Q(S) of `best_of_many` from the counts, in logarithms, so tails stay accurate.

In the log odds y every integrand is smooth and log-concave, for any positive prior, and the
trapezoid rule converges geometrically. The nodes are y = v + 2 e^−L sinh v for evenly spaced v:
even where the posteriors can be sharp, and ever wider beyond ±L, where only long tails remain.
"""

import math

from trialbandit.lanes.batch import INTS, REALS, Bytes, layout, posterior, record
from trialbandit.lanes.compiling import subroutine
from trialbandit.lanes.maths import exp, larger, log, log1p, log_beta, smaller
from trialbandit.lanes.vector import Position, Vector, any_lane, sqrt, to_int, to_real, where

# Below this a Q is no longer kept, well before it would underflow.
TINY = 1e-250
# A term this far below an integrand's peak, in logarithms, no longer adds anything.
_NEGLIGIBLE = 37.0

# The state has one of these for each set of arms, numbered by its bits.
SUBSET = layout(
    # The exponent c is power + t · power_per_patient.
    power="f8",
    power_per_patient="f8",
    # Priors and counts, summed over the set.
    prior_a="f8",
    prior_b="f8",
    s=INTS,
    f=INTS,
    q=REALS,
    error=REALS,
    # The relative error just after integrating.
    fresh_error=REALS,
    # Set by `integrate`, in which it first holds the largest term so far.
    log_q=REALS,
    # For a set of one arm: ln B(a, b), and ln u and ln F at the current node.
    log_beta=REALS,
    log_u=REALS,
    log_F=REALS,
)


@subroutine
def _continued_fraction(a: Vector, b: Vector, x: Vector) -> Vector:
    """I_x(a, b) · a · B(a, b) / (x^a (1 − x)^b), for x below the mean, by Lentz's method."""
    c, d = to_real(1), 1 / (1 - (a + b) * x / (a + 1))
    value = d
    for m in range(1, 10_000):
        term = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        c, d = 1 + term / c, 1 / (1 + term * d)
        value *= c * d
        term = (0 - (a + m)) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        c, d = 1 + term / c, 1 / (1 + term * d)
        change = c * d
        value *= change
        if not any_lane((change - 1) * (change - 1) > 1e-30):
            break
    return value


@subroutine
def _evaluate_arms(state: Bytes, K: int, i: Position, y: Vector) -> None:
    shared = log1p(exp(smaller(y, 0 - y)))
    log_x, log_rest = smaller(y, 0) - shared, smaller(0 - y, 0) - shared
    x, rest = exp(log_x), exp(log_rest)
    for k in range(K):
        arm = record(state, SUBSET, 1 << k)
        a, b = posterior(arm, i)
        log_u = a * log_x + b * log_rest - arm.log_beta[i]
        below = x * (a + b + 2) < a + 1
        near, far = where(below, a, b), where(below, b, a)
        tail = _continued_fraction(near, far, where(below, x, rest)) / near
        arm.log_u[i] = log_u
        arm.log_F[i] = where(below, log_u, 0) + log(where(below, tail, 1 - exp(log_u) * tail))


@subroutine
def _add_node(state: Bytes, K: int, i: Position, log_weight: Vector) -> bool:
    """Add the current node to every sum, and say whether it mattered to any."""
    mattered = to_int(0)
    for S in range(1, 1 << K):
        term = log_weight
        for k in range(K):
            arm = record(state, SUBSET, 1 << k)
            term += arm.log_u[i] if S >> k & 1 else arm.log_F[i]
        subset = record(state, SUBSET, S)
        peak, total = subset.log_q[i], subset.q[i]
        ratio = exp(smaller(term - peak, peak - term))
        subset.q[i] = where(term > peak, total * ratio + 1, total + ratio)
        subset.log_q[i] = larger(term, peak)
        mattered += term > peak - _NEGLIGIBLE
    return bool(any_lane(mattered > 0))


@subroutine
def integrate(state: Bytes, K: int, i: Position) -> None:
    """Set every set's `q`, `log_q` and `error` in one vector of lanes."""
    least = to_real(1)
    for k in range(K):
        arm = record(state, SUBSET, 1 << k)
        a, b = posterior(arm, i)
        arm.log_beta[i] = log_beta(a, b)
        least = smaller(least, smaller(a, b))
    for S in range(1, 1 << K):
        subset = record(state, SUBSET, S)
        subset.q[i], subset.log_q[i] = 0, -math.inf

    A, B = posterior(record(state, SUBSET, (1 << K) - 1), i)
    N = A + B + 1
    # Where it matters, no integrand's logarithm curves by more than N/4, or about twice A or B.
    curvature = smaller(N / 4, 2 * smaller(A, B) + 10)
    spacing, L = smaller(0.65 / sqrt(curvature), 0.2), log(N) + 3
    centre = smaller(larger(log(A / B), 0 - L), L)
    for direction in (1, -1):
        node, matters = min(direction, 0), True
        while matters:
            v = centre + node * spacing
            right, left = exp(v - L), exp(0 - v - L)
            _evaluate_arms(state, K, i, v + right - left)
            matters = _add_node(state, K, i, log(spacing * (1 + right + left)))
            node += direction

    # The logarithms that cancel are as large as N, and 1 − F is formed from F near 1.
    relative_error = 1e-15 * (N + 20 / least)
    for S in range(1, 1 << K):
        subset = record(state, SUBSET, S)
        subset.log_q[i] += log(subset.q[i])
        subset.q[i] = larger(exp(subset.log_q[i]), TINY)
        subset.fresh_error[i] = relative_error
        subset.error[i] = larger(subset.q[i] * relative_error, TINY)
