"""Each arm's probability of having the best mean, where the posteriors are normal.

With densities f and distributions F, arm k's is the integral of f_k(x)/F_k(x) · Π F_j(x). Every
term is positive, so a small probability keeps its relative accuracy, down to about 1e-15.

The integrands are smooth and vanish at both ends, so evenly spaced nodes converge very fast: at
a step of h, the error is about 2·exp(−2π²/(h² Σ 1/sd²)). That takes too many nodes if some
posteriors are far sharper than others. Then each arm's upper end closes a Gauss–Legendre panel.
"""

import math

import numpy as np

from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.gaussian import DENSITY_AT_ZERO, outer_tail, tail_ratio
from trialbandit.engine.lanes.maths import exp, larger, magnitude, smaller
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, sqrt, to_real, where
from trialbandit.engine.posterior.summaries import posterior_variance, summary, unless_tied
from trialbandit.numerics.legendre import gauss_legendre

# A posterior is followed for so many standard deviations to each side.
_REACH = 8.0
_STEP = 1.05
# With 40, eight arms that are all alike would be out by 1e-5.
PANEL_NODES = 56
_NODES, _WEIGHTS = map(np.array, gauss_legendre(PANEL_NODES))


@inline
def trailing_of_two(first: int, i: Position) -> tuple[Vector, Vector]:
    """The chance that the arm which is behind is the better, and whether that is arm 0."""
    control, other = summary(first, 0), summary(first, 1)
    lead = unless_tied(other.mean[i] - control.mean[i])
    variance = posterior_variance(control, i) + posterior_variance(other, i)
    return outer_tail(lead / sqrt(variance)), lead > 0


@subroutine
def _add_node(first: int, K: int, i: Position, x: Vector, weight: Vector) -> None:
    for k in range(K):
        one = summary(first, k)
        z = where(one.in_play[i] != 0, (x - one.mean[i]) * one.sharpness[i], math.inf)
        # Further out makes no difference, and the product of all the arms' tails would underflow.
        size = smaller(magnitude(z), 12.0)
        bell = exp(-0.5 * size * size)
        above, below = tail_ratio(size)
        # F is `scaled` over `below`.
        scaled = where(z < 0, bell * above, below - bell * above)
        both = 1 / (scaled * below)
        one.hazard[i] = bell * below * below * both
        weight *= scaled * scaled * both
    for k in range(K):
        one = summary(first, k)
        one.chance[i] += weight * one.hazard[i]


@inline
def _plan(first: int, K: int, i: Position) -> tuple[Vector, Vector, Vector]:
    """The ends of the integral, and the step of even nodes. Arms that lie below it leave play."""
    low = to_real(-math.inf)
    for k in range(K):
        one = summary(first, k)
        sd = sqrt(posterior_variance(one, i))
        one.sharpness[i], one.end[i], one.chance[i] = 1 / sd, one.mean[i] + _REACH * sd, 0
        low = where(one.in_play[i] != 0, larger(low, one.mean[i] - _REACH * sd), low)
    low = where(low > -math.inf, low, 0.0)
    high, precision = low, to_real(0)
    for k in range(K):
        one = summary(first, k)
        one.in_play[i] = counts = (one.in_play[i] != 0) & (one.end[i] > low)
        high = where(counts, larger(high, one.end[i]), high)
        precision += where(counts, one.sharpness[i] * one.sharpness[i], 0.0)
    return low, high, where(precision > 0, _STEP / sqrt(precision), 1.0)


@subroutine
def set_chances(first: int, K: int, i: Position) -> None:
    """Set each arm's `chance`, among the arms that are `in_play`. Those must all be ready."""
    low, high, step = _plan(first, K, i)
    if any_lane(high - low > K * PANEL_NODES * step):
        while any_lane(low < high):
            end = high
            for k in range(K):
                one = summary(first, k)
                end = where(
                    (one.in_play[i] != 0) & (one.end[i] > low), smaller(end, one.end[i]), end
                )
            for node in range(PANEL_NODES):
                _add_node(
                    first, K, i, low + (end - low) * _NODES[node], (end - low) * _WEIGHTS[node]
                )
            low = end
    else:
        node = 1
        while any_lane(low + node * step < high):
            _add_node(first, K, i, low + node * step, step)
            node += 1
    for k in range(K):
        one = summary(first, k)
        chance = one.chance[i] * one.sharpness[i] * DENSITY_AT_ZERO
        one.chance[i] = where(one.in_play[i] != 0, chance, 0.0)


def nanoseconds_for_chances(sds: list[float], spread: float) -> float:
    """For one replication, where the largest arm has `spread` times the smallest's outcomes."""
    K = len(sds)
    nodes = 2 * _REACH * math.sqrt(spread * sum((max(sds) / sd) ** 2 for sd in sds)) / _STEP
    return 1.2 * K * min(nodes, K * PANEL_NODES)
