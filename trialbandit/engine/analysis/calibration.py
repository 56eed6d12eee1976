"""Finds the critical value that holds the type I error, from histograms of the test statistic.

Critical values lie on a grid: steps of 0.001 up to 10, and four significant digits from there. A
statistic is kept as the first step at or above it, so it rejects at every step below that one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from trialbandit.engine.trial.tally import Histogram, Moments

# It ends beyond any finite statistic. An infinite one is kept as the step after the last.
_GRID = np.concatenate(
    [np.arange(10_000) / 1000, *(np.arange(1000, 10_000) * 10.0**k / 100 for k in range(9))]
)
# The critical value's distribution is followed this many standard errors of the null rate.
_SPREAD = 8
# A chance of finding no finite critical value that is too small to deny it a standard error.
_NEGLIGIBLE = 0.001


def grid_steps(statistics: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.searchsorted(_GRID, statistics)


@dataclass(frozen=True)
class Threshold:
    """A calibrated critical value, and where it might have fallen with other null runs."""

    step: int
    # The position, among the nulls, of the one that set it.
    worst_null: int
    null_statistics: Histogram
    other_steps: NDArray[np.int64]
    chances: NDArray[np.float64]

    @property
    def critical_value(self) -> float | None:
        return float(_GRID[self.step]) if self.step < len(_GRID) else None

    @property
    def mcse(self) -> float | None:
        """The critical value's standard deviation over other null runs, if that is finite."""
        finite = self.other_steps < len(_GRID)
        if self.step >= len(_GRID) or self.chances[~finite].sum() > _NEGLIGIBLE:
            return None
        values, chances = _GRID[self.other_steps[finite]], self.chances[finite]
        mean = math.fsum(chances * values) / math.fsum(chances)
        variance = math.fsum(chances * (values - mean) ** 2) / math.fsum(chances)
        # Rounded, as SciPy's last digits depend on the system's C library.
        return float(f"{math.sqrt(variance):.3e}") if variance > 1e-12 else 0.0

    def rejections(self, statistics: Histogram) -> Moments:
        return _beyond(statistics, self.step)

    def null_rejections(self, infinity_wins: bool) -> Moments:
        """An arm that is left alone wins even if there is no critical value."""
        return _beyond(self.null_statistics, min(self.step, len(_GRID) - infinity_wins))

    def added_variance(self, statistics: Histogram, only_below: bool) -> float:
        """The variance of a rejection rate that comes from the critical value's own error.

        Trials that stopped at the critical value do not show what a higher one would have done. The
        rate is then taken to fall above it as it rises below.
        """
        counts = statistics.above(self.other_steps)
        if only_below:
            mirrored = statistics.above(np.maximum(2 * self.step - self.other_steps, 0))
            falling = np.maximum(2 * statistics.above(self.step) - mirrored, 0)
            counts = np.where(self.other_steps > self.step, falling, counts)
        rates = counts / statistics.counts.sum()
        mean = math.fsum(self.chances * rates)
        variance = math.fsum(self.chances * (rates - mean) ** 2)
        # Rounded, as SciPy's last digits depend on the system's C library.
        return float(f"{variance:.5e}") if variance > 1e-20 else 0.0


def _beyond(statistics: Histogram, step: int) -> Moments:
    count = int(statistics.above(step))
    return Moments(int(statistics.counts.sum()), count, count, 1)


def calibrate(nulls: list[Histogram], alpha: float) -> Threshold:
    """The smallest step at which no null's rejection rate is over alpha."""
    runs = int(nulls[0].counts.sum())
    allowed = min(math.floor(round(alpha * runs, 6)), runs - 1)
    margin = math.ceil(_SPREAD * (math.sqrt(allowed) + 1))
    ranks = [max(runs - allowed - margin, 1), runs - allowed, min(runs - allowed + margin, runs)]
    low, step, high = np.max([null.order_statistics(ranks) for null in nulls], axis=0).tolist()
    needs = [(null.order_statistics(ranks)[1], int(null.above(step))) for null in nulls]

    # The exact bootstrap: fresh runs of a null accept a step if their binomial count of rejections,
    # at the rate seen here, is at most `allowed`.
    seen = np.unique(np.concatenate([null.values for null in nulls]))
    steps = seen[(seen >= low) & (seen <= high)]
    accepted = np.prod([bdtr(allowed, runs, null.above(steps) / runs) for null in nulls], axis=0)
    worst = needs.index(max(needs))
    return Threshold(step, worst, nulls[worst], steps, np.diff(accepted, prepend=0))
