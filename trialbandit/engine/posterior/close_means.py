"""The probability that arms' means all lie within d of each other, where the posteriors are normal.

It is the integral of `close_rates`, over the smallest mean x. Evenly spaced nodes serve as they do
in `best_mean`. If they would be too many, a Gauss–Legendre panel ends wherever x enters a
posterior, and wherever x + d leaves one.
"""

import math

import numpy as np

from trialbandit.engine.lanes.batch import Record
from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.gaussian import DENSITY_AT_ZERO, outer_tail
from trialbandit.engine.lanes.maths import exp, larger, smaller
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, sqrt, to_real, where
from trialbandit.engine.posterior.best_mean import PANEL_NODES
from trialbandit.engine.posterior.summaries import posterior_variance, summary
from trialbandit.numerics.legendre import gauss_legendre

# A posterior is followed for so many standard deviations to each side.
_REACH = 6.0
_STEP = 1.0
_NODES, _WEIGHTS = map(np.array, gauss_legendre(PANEL_NODES))


@inline
def _below(z: Vector) -> Vector:
    tail = outer_tail(z)
    return where(z < 0, tail, 1 - tail)


@inline
def chance_of_pair(one: Record, other: Record, i: Position, d: float) -> Vector:
    lead = one.mean[i] - other.mean[i]
    sd = sqrt(posterior_variance(one, i) + posterior_variance(other, i))
    return _below((d - lead) / sd) - _below((0 - lead - d) / sd)


@subroutine
def _integrand(first: int, K: int, i: Position, x: Vector, d: float) -> Vector:
    total, within = to_real(0), to_real(1)
    for k in range(K):
        one = summary(first, k)
        in_play, sharpness = one.in_play[i] != 0, one.sharpness[i]
        z = (x - one.mean[i]) * sharpness
        inside = where(in_play, _below(z + d * sharpness) - _below(z), 1.0)
        density = where(in_play, exp(larger(-0.5 * z * z, -70.0)) * sharpness, 0.0)
        total, within = total * inside + density * within, within * inside
    return total * DENSITY_AT_ZERO


@inline
def _end_of_panel(first: int, K: int, i: Position, d: float, start: Vector, end: Vector) -> Vector:
    for k in range(K):
        one = summary(first, k)
        reach = _REACH / one.sharpness[i]
        for edge in (one.mean[i] - reach, one.mean[i] + reach - d):
            end = where((one.in_play[i] != 0) & (edge > start), smaller(end, edge), end)
    return end


@subroutine
def chance_of_all(first: int, K: int, i: Position, d: float) -> Vector:
    """Of the arms that are `in_play`. Those must all be ready."""
    lowest, highest = to_real(math.inf), to_real(-math.inf)
    high, precision = to_real(math.inf), to_real(0)
    for k in range(K):
        one = summary(first, k)
        in_play = one.in_play[i] != 0
        one.sharpness[i] = sharpness = where(in_play, 1 / sqrt(posterior_variance(one, i)), 1.0)
        reach = _REACH / sharpness
        lowest = where(in_play, smaller(lowest, one.mean[i] - reach), lowest)
        highest = where(in_play, larger(highest, one.mean[i] - reach), highest)
        high = where(in_play, smaller(high, one.mean[i] + reach), high)
        precision += where(in_play, sharpness * sharpness, 0.0)
    low = larger(lowest, highest - d)
    low, high = where(low < high, low, 0.0), where(low < high, high, 0.0)
    step, chance = _STEP / sqrt(larger(precision, 1e-300)), to_real(0)
    if any_lane(high - low > K * PANEL_NODES * step):
        while any_lane(low < high):
            end = _end_of_panel(first, K, i, d, low, high)
            for node in range(PANEL_NODES):
                x = low + (end - low) * _NODES[node]
                chance += (end - low) * _WEIGHTS[node] * _integrand(first, K, i, x, d)
            low = end
        return chance
    x = low + step / 2
    while any_lane(x < high):
        chance += where(x < high, step * _integrand(first, K, i, x, d), 0.0)
        x += step
    return chance
