"""Computes the Gittins indices of a Bernoulli arm.

The index of a state is the sure reward λ per patient that is worth as much as playing the arm with
the option to retire to λ later. With μ = a/(a + b), the advantage of playing over retiring is

    C(a, b) = μ − λ + discount · (μ · max(0, C(a + 1, b)) + (1 − μ) · max(0, C(a, b + 1))).

C is swept backward over the lattice of states, for a vector of neighbouring λ at a time. A state's
index is interpolated between the last λ at which its C is positive and the next.
"""

import math
from functools import partial

import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.lanes.batch import allocate, layout
from trialbandit.engine.lanes.compiling import inline, kernel
from trialbandit.engine.lanes.maths import larger
from trialbandit.engine.lanes.vector import WIDTH, Vector, vectors
from trialbandit.engine.rules.rule import LookupTable

Reals = NDArray[np.float64]

# Each sweep starts at the previous one's last reward. The widest step between two rewards is
# 1.5 / (15 · _SWEEPS), so every index is bracketed to better than 1e-4.
_SWEEPS = 1024
# The lattice goes on beyond the table until what follows is discounted by e^−_HORIZON.
_HORIZON = 8


def _depth(discount: float, levels: int) -> int:
    return levels + math.ceil(_HORIZON / (1 - discount))


def table_levels(n: int) -> int:
    """Nearby sizes share a table. Which one depends on n alone, never on what is cached."""
    step = 1 << max(n.bit_length() - 3, 0)
    return max(256, -(-n // step) * step)


def tables_for(
    discount: float, priors: list[tuple[float, float]], outcomes: int
) -> list[LookupTable]:
    """Each arm's table, for fewer than so many outcomes. Arms with the same prior share one."""
    levels = table_levels(outcomes)
    # From the states in the bands, and the measured time for each.
    seconds = _SWEEPS * _depth(discount, levels) * (8 + 2 / math.sqrt(1 - discount)) * 4.4e-9
    return [
        LookupTable(
            "gittins",
            repr((discount, prior, levels)),
            partial(gittins_table, discount, prior, levels),
            seconds,
            size=2 * levels * (levels + 1),
        )
        for prior in priors
    ]


@inline
def place(s: Vector, f: Vector) -> Vector:
    """Where a table has the index after s successes and f failures."""
    return (((s + f) * (s + f + 1)) >> 1) + s


def gittins_table(
    discount: float, prior: tuple[float, float], levels: int, cancellation: Cancellation
) -> NDArray[np.float32]:
    """The index after s successes in m outcomes, at m(m + 1)/2 + s, for every m below `levels`."""
    depth = _depth(discount, levels)
    steps = _SWEEPS * (WIDTH - 1)
    even = np.arange(steps + 1) / steps
    # The steps are finer toward 0 and 1, where the indices of neighbouring states are closer.
    rewards = even * even * (3 - 2 * even)
    table = np.ones(levels * (levels + 1) // 2, np.float32)
    unresolved = np.zeros(depth, np.int64)
    advantage = allocate(layout(lanes=("f8", WIDTH)), depth + 1)["lanes"]
    for first in range(0, steps, WIDTH - 1):
        cancellation.check()
        _sweep(table, unresolved, advantage, rewards[first : first + WIDTH], discount, *prior)
    return table


@kernel(
    types.void(
        types.float32[::1],
        types.int64[::1],
        types.float64[:, ::1],
        types.float64[::1],
        *[types.float64] * 3,
    )
)
def _sweep(
    table: NDArray[np.float32],
    unresolved: NDArray[np.int64],
    advantage: Reals,
    rewards: Reals,
    discount: float,
    prior_a: float,
    prior_b: float,
) -> None:
    """Fill in the indices that lie among `rewards`. `advantage` holds one level's C at a time.

    Only a band of each level m is computed. Below it, s < unresolved[m], the index is known and
    retiring is better. Above it, retiring will almost never pay, and C = (μ − λ)/(1 − discount).
    """
    forever, top = 1 / (1 - discount), rewards[WIDTH - 1]
    margin = 4 + 5 * math.sqrt(top * (1 - top) * forever)
    known_low = known_high = 0
    for m in range(len(unresolved) - 1, -1, -1):
        N = prior_a + prior_b + m
        low = unresolved[m]
        high = min(m + 1, max(low, int(top * N - prior_a + margin)))
        for i in vectors(WIDTH):
            reward = rewards[i]
            for s in range(low, min(known_low, high + 1)):
                advantage[s][i] = 0
            for s in range(max(known_high, low), high + 1):
                advantage[s][i] = ((prior_a + s) / (N + 1) - reward) * forever
            band, per_outcome = advantage[low:], 1 / N
            on_failure = larger(band[0][i], 0)
            for j in range(high - low):
                mean, on_success = (prior_a + (low + j)) * per_outcome, larger(band[j + 1][i], 0)
                band[j][i] = (
                    mean - reward + discount * (on_failure + mean * (on_success - on_failure))
                )
                on_failure = on_success
        known_low, known_high = low, high

        s = low
        while s < high and advantage[s, WIDTH - 1] <= 0:
            place = m * (m + 1) // 2 + s
            if place < len(table):
                C, j = advantage[s], 1
                while C[j] > 0:
                    j += 1
                share = C[j - 1] / (C[j - 1] - C[j]) if C[j - 1] > 0 else 0.0
                table[place] = rewards[j - 1] + share * (rewards[j] - rewards[j - 1])
            s += 1
        unresolved[m] = s
