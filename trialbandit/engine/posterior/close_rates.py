"""The probability that several Beta variables all lie within d of each other, to about 1e-7.

Let x be the smallest of them. With densities f and distributions F, the probability is

    Σ_k ∫ f_k(x) Π_{j≠k} (F_j(x + d) − F_j(x)) dx.

The part above 1 − d is the chance that all lie there. Below it, with x = (1 − d)/(1 + e^−y), the
integrand is smooth and vanishes at both ends, so the nodes of `quadrature` serve. They are walked
to each side until the chance of what is left there is negligible.
"""

import math

from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.batch import INTS, REALS, layout
from trialbandit.engine.lanes.compiling import subroutine
from trialbandit.engine.lanes.maths import exp, larger, log, log_beta, smaller
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, sqrt, to_int, to_real, where
from trialbandit.engine.posterior.cost import Posteriors
from trialbandit.engine.posterior.quadrature import log_distribution, log_shares, node

_NEGLIGIBLE = 3e-8
# Beyond this y, x is 1 − d to the last digit.
_END = 40.0

# One for each variable. The caller sets all but `log_beta`.
BETA = layout(in_play=INTS, a=REALS, b=REALS, log_beta=REALS)


@subroutine
def _at(first: int, count: int, i: Position, y: Vector, d: float) -> tuple[Vector, Vector, Vector]:
    """The integrand in y, a bound on its integral so far, and the chance that all lie above."""
    width, (log_s, log_t) = to_real(1 - d), log_shares(y)
    x, room = width * exp(log_s), width * exp(log_t)
    log_x, log_rest = log(width) + log_s, log(d + room)
    log_end, log_room = log(x + d), log(width) + log_t
    total, within = to_real(0), to_real(1)
    any_below, all_below_end, all_above = to_real(0), to_real(1), to_real(1)
    for k in range(count):
        one = record_at(first, BETA, k)
        a, b, log_B, in_play = one.a[i], one.b[i], one.log_beta[i], one.in_play[i] != 0
        if not any_lane(in_play):
            continue
        log_u, log_low = log_distribution(a, b, log_B, log_x, log_rest, x, d + room, False)
        _, log_high = log_distribution(a, b, log_B, log_end, log_room, x + d, room, False)
        low, high = where(in_play, exp(log_low), 0.0), where(in_play, exp(log_high), 1.0)
        density = where(in_play, exp(log_u + log_t - log_rest), 0.0)
        total, within = total * (high - low) + density * within, within * (high - low)
        any_below, all_below_end = any_below + low, all_below_end * high
        all_above *= 1 - low
    return total, smaller(any_below, all_below_end), all_above


@subroutine
def chance_within(first: int, count: int, i: Position, d: float) -> Vector:
    """Of the variables that are `in_play`, from the record at the address `first`."""
    A, B, lowest, highest, playing = to_real(0), to_real(0), to_real(1), to_real(0), to_int(0)
    for k in range(count):
        one = record_at(first, BETA, k)
        in_play = one.in_play[i] != 0
        one.a[i], one.b[i] = a, b = where(in_play, one.a[i], 1.0), where(in_play, one.b[i], 1.0)
        one.log_beta[i] = log_beta(a, b)
        A, B, playing = A + where(in_play, a, 0.0), B + where(in_play, b, 0.0), playing + in_play
        lowest = where(in_play, smaller(lowest, a / (a + b)), lowest)
        highest = where(in_play, larger(highest, a / (a + b)), highest)
    N = A + B + 1
    likeliest = larger(lowest, (lowest + highest - d) / 2) / (1 - d)
    likeliest = smaller(larger(likeliest, 0.5 / N), 1 - 0.5 / N)
    centre = log(likeliest / (1 - likeliest))
    curvature = smaller(N / 4, 2 * smaller(A, B) + 10)
    spacing, L = smaller(1 / sqrt(curvature), 0.3), log(N) + 3 - log(to_real(d))

    _, _, at_top = _at(first, count, i, to_real(_END), d)
    chance = at_top
    for direction in (1, -1):
        step, matters = min(direction, 0), playing > 0
        while any_lane(matters):
            y, log_weight = node(centre + step * spacing, spacing, L)
            term, below, above = _at(first, count, i, y, d)
            chance += where(matters, term * exp(log_weight), 0.0)
            if direction > 0:
                matters &= (above - at_top > _NEGLIGIBLE) & (y < _END)
            else:
                matters &= below > _NEGLIGIBLE
            step += direction
    return chance


def nanoseconds_for_closeness(posteriors: Posteriors) -> float:
    """For one replication. Nodes go by how unequal the posteriors are, and each by their size."""
    weights = [a + b for a, b in posteriors]
    nodes = 20 + 12 * math.sqrt(sum(weights) / max(min(weights), 1))
    if min(map(min, posteriors)) < 1:
        A = sum(a for a, _ in posteriors)
        nodes += 15 * math.sqrt(min(sum(weights) / 4, 2 * min(A, sum(weights) - A) + 10))
    return nodes * sum(25 + 6 * weight ** (1 / 3) for weight in weights)
