"""Integrates the Q(S) of `rules.best_of_many` from the counts, in logarithms, for accurate tails.

In the log odds y every integrand is smooth and log-concave, for any positive prior, and the
trapezoid rule converges geometrically. The nodes are y = v + 2 e^−L sinh v for evenly spaced v:
even where the posteriors can be sharp, and ever wider beyond ±L, where only long tails remain.
"""

import math

from trialbandit.engine.lanes.batch import INTS, REALS, Bytes, layout, posterior, record
from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.maths import exp, larger, log, log1p, log_beta, smaller
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, sqrt, to_int, to_real, where

# Below this a Q is no longer kept, well before it would underflow.
TINY = 1e-250
# A term this far below an integrand's peak, in logarithms, no longer adds anything.
_NEGLIGIBLE = 37.0
# A closed arm has F = 1, and its log density lowered by this, so that it is never the best.
_CLOSED = 1e12

# The state has one of these for each set of arms, numbered by its bits.
SUBSET = layout(
    # The exponent c is power + t · power_per_patient.
    power="f8",
    power_per_patient="f8",
    # Under a protected control, only the arms from this one on need an accurate score.
    first_arm="i8",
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
    # For a set of one arm: 1 while it is open, ln B(a, b), and ln u and ln F at the current node.
    open=INTS,
    log_beta=REALS,
    log_u=REALS,
    log_F=REALS,
)


@subroutine
def _continued_fraction(a: Vector, b: Vector, x: Vector, together: bool) -> Vector:
    """I_x(a, b) · a · B(a, b) / (x^a (1 − x)^b), for x below the mean, by Lentz's method.

    It ends once every lane has settled. Near x = 1 rounding keeps unsettling them, so to wait until
    they are settled `together` can take a thousand times as long, and gains nothing. Only the
    recurrences of Thompson sampling do, as their last digits must stay those of engine version 1.
    """
    c, d = to_real(1), 1 / (1 - (a + b) * x / (a + 1))
    value, unsettled = d, to_int(1)
    for m in range(1, 10_000):
        term = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        c, d = 1 + term / c, 1 / (1 + term * d)
        value *= c * d
        term = (0 - (a + m)) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        c, d = 1 + term / c, 1 / (1 + term * d)
        change = c * d
        value *= change
        unsettled = where((change - 1) * (change - 1) > 1e-30, unsettled | int(together), 0)
        if not any_lane(unsettled != 0):
            break
    return value


@inline
def node(v: Vector, spacing: Vector, L: Vector) -> tuple[Vector, Vector]:
    """The node y for an evenly spaced v, and the logarithm of its weight."""
    right, left = exp(v - L), exp(0 - v - L)
    return v + right - left, log(spacing * (1 + right + left))


@inline
def log_shares(y: Vector) -> tuple[Vector, Vector]:
    """ln x and ln(1 − x), for the log odds y."""
    shared = log1p(exp(smaller(y, 0 - y)))
    return smaller(y, 0) - shared, smaller(0 - y, 0) - shared


@subroutine
def log_distribution(
    a: Vector,
    b: Vector,
    log_B: Vector,
    log_x: Vector,
    log_rest: Vector,
    x: Vector,
    rest: Vector,
    together: bool,
) -> tuple[Vector, Vector]:
    """ln u and ln F of Beta(a, b) at x, where rest = 1 − x."""
    log_u = a * log_x + b * log_rest - log_B
    below = x * (a + b + 2) < a + 1
    near, far = where(below, a, b), where(below, b, a)
    tail = _continued_fraction(near, far, where(below, x, rest), together) / near
    return log_u, where(below, log_u, 0) + log(where(below, tail, 1 - exp(log_u) * tail))


@inline
def add_logs(peak: Vector, total: Vector, term: Vector) -> tuple[Vector, Vector]:
    """Add e^term to a sum that is kept as total · e^peak."""
    ratio = exp(smaller(term - peak, peak - term))
    return larger(term, peak), where(term > peak, total * ratio + 1, total + ratio)


@subroutine
def _evaluate_arms(state: Bytes, K: int, i: Position, y: Vector, together: bool) -> None:
    log_x, log_rest = log_shares(y)
    x, rest = exp(log_x), exp(log_rest)
    for k in range(K):
        arm = record(state, SUBSET, 1 << k)
        a, b = posterior(arm, i)
        log_u, log_F = log_distribution(a, b, arm.log_beta[i], log_x, log_rest, x, rest, together)
        is_open = arm.open[i] != 0
        arm.log_u[i], arm.log_F[i] = (
            where(is_open, log_u, log_u - _CLOSED),
            where(is_open, log_F, 0),
        )


@subroutine
def _add_node(state: Bytes, K: int, i: Position, log_weight: Vector, singly: bool) -> bool:
    """Add the current node to every sum, and say whether it mattered to any."""
    mattered, S = to_int(0), 1
    while S < 1 << K:
        term = log_weight
        for k in range(K):
            arm = record(state, SUBSET, 1 << k)
            term += arm.log_u[i] if S >> k & 1 else arm.log_F[i]
        subset = record(state, SUBSET, S)
        mattered += term > subset.log_q[i] - _NEGLIGIBLE
        subset.log_q[i], subset.q[i] = add_logs(subset.log_q[i], subset.q[i], term)
        S += S if singly else 1
    return bool(any_lane(mattered > 0))


@subroutine
def integrate(state: Bytes, K: int, i: Position, singly: bool) -> None:
    """Set `q`, `log_q` and `error` in one vector of lanes: for every set, or each single arm."""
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
        step, matters = min(direction, 0), True
        while matters:
            y, log_weight = node(centre + step * spacing, spacing, L)
            _evaluate_arms(state, K, i, y, not singly)
            matters = _add_node(state, K, i, log_weight, singly)
            step += direction

    # The logarithms that cancel are as large as N, and 1 − F is formed from F near 1.
    relative_error = 1e-15 * (N + 20 / least)
    for S in range(1, 1 << K):
        if singly and S & (S - 1):
            continue
        subset = record(state, SUBSET, S)
        subset.log_q[i] += log(subset.q[i])
        subset.q[i] = larger(exp(subset.log_q[i]), TINY)
        subset.fresh_error[i] = relative_error
        subset.error[i] = larger(subset.q[i] * relative_error, TINY)
