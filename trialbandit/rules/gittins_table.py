"""Computes the Gittins indices of a Bernoulli arm.

The index of a state is the sure reward λ per patient that is worth as much as playing the arm with
the option to retire to λ later. With μ = a/(a + b), the advantage of playing over retiring is

    C(a, b) = μ − λ + discount · (μ · max(0, C(a + 1, b)) + (1 − μ) · max(0, C(a, b + 1))).

For each λ on a rising grid, C is swept backward over the lattice of states. A state's index is
interpolated between the last λ at which its C is positive and the next.
"""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.lanes.compiling import kernel
from trialbandit.stopping import Stop

# The grid's widest step is 1.5 / _REWARDS, so every index is bracketed to better than 1e-4.
_REWARDS = 16_384
_REWARDS_PER_CALL = 256
# The lattice goes on beyond the table until what follows is discounted by e^−_HORIZON.
_HORIZON = 9
_REALS = types.float64[::1]


def gittins_table(
    discount: float, prior: tuple[float, float], levels: int, stop: Stop
) -> NDArray[np.float32]:
    """The index after s successes in m outcomes, at m(m + 1)/2 + s, for every m below `levels`."""
    depth = levels + math.ceil(_HORIZON / (1 - discount))
    # The steps are finer toward 0 and 1, where the indices of neighbouring states are closer.
    even = np.arange(_REWARDS + 1) / _REWARDS
    rewards = even * even * (3 - 2 * even)
    table = np.zeros(levels * (levels + 1) // 2, np.float32)
    unresolved = np.zeros(depth + 1, np.int64)
    rows = np.zeros((2, depth + 2))
    for first in range(0, _REWARDS + 1, _REWARDS_PER_CALL):
        stop.check()
        last = min(first + _REWARDS_PER_CALL, _REWARDS + 1)
        _sweep(table, levels, unresolved, *rows, rewards, first, last, discount, *prior)
    return table


@kernel(
    types.void(
        types.float32[::1],
        types.int64,
        types.int64[::1],
        *[_REALS] * 3,
        *[types.int64] * 2,
        *[types.float64] * 3,
    )
)
def _sweep(
    table: NDArray[np.float32],
    levels: int,
    unresolved: NDArray[np.int64],
    here: NDArray[np.float64],
    after: NDArray[np.float64],
    rewards: NDArray[np.float64],
    first: int,
    last: int,
    discount: float,
    prior_a: float,
    prior_b: float,
) -> None:
    """Sweep the lattice once for each of rewards[first:last].

    Only a band of each level m is computed. Below it, s < unresolved[m], the index is known and
    retiring is better. Above it, retiring will almost never pay, and C = (μ − λ)/(1 − discount).
    Until a state's index is known, its place in `table` holds its C at the previous reward.
    """
    depth = len(unresolved) - 1
    forever = 1 / (1 - discount)
    for step in range(first, last):
        reward, previous = rewards[step], rewards[max(step - 1, 0)]
        following = rewards[min(step + 1, len(rewards) - 1)]
        margin = 4 + 5 * math.sqrt(reward * (1 - reward) * forever)
        after_low = after_high = 0
        for m in range(depth - 1, -1, -1):
            total = prior_a + prior_b + m
            low = unresolved[m]
            high = min(m + 1, max(low, int(following * total - prior_a + margin)))
            for s in range(low, min(after_low, high + 1)):
                after[s] = 0
            for s in range(max(after_high, low), high + 1):
                after[s] = max(0.0, ((prior_a + s) / (total + 1) - reward) * forever)

            band, below, above = here[low:high], after[low:high], after[low + 1 : high + 1]
            start, per_outcome = prior_a + low, 1 / total
            for j in range(len(band)):
                mean = (start + j) * per_outcome
                down, up = max(below[j], 0.0), max(above[j], 0.0)
                band[j] = mean - reward + discount * (down + mean * (up - down))

            crossed = 0
            while crossed < len(band) and (band[crossed] <= 0 or reward == 1):
                crossed += 1
            unresolved[m] += crossed
            if m < levels:
                row = table[m * (m + 1) // 2 + low :]
                for j in range(crossed):
                    share = row[j] / (row[j] - band[j]) if row[j] > 0 else 0.0
                    row[j] = previous + (reward - previous) * share
                pending, fresh = row[crossed:], band[crossed:]
                for j in range(len(fresh)):
                    pending[j] = fresh[j]
            here, after = after, here
            after_low, after_high = low, high
