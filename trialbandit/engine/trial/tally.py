"""Sums over replications that merge exactly, so the split into chunks cannot show in a result."""

import json
import math
import zlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.engine.lanes.compiling import kernel

# The most values that can be summed at once. Each is split into two limbs, whose products add up
# within 63 bits.
SLAB = 16_384
_LIMB = 23
# Reals between ±4 are rounded to a multiple of 2^−44, which is 6e-14.
_FIXED_POINT = 2**44
_LARGEST_WHOLE = 2.0 ** (2 * _LIMB)


class Moments(NamedTuple):
    """The count, sum and sum of squares of whole numbers that stand for value · scale."""

    n: int
    total: int
    squares: int
    scale: int

    @classmethod
    def of_counts(cls, counts: NDArray[np.int32], per: int = 1) -> "Moments":
        """The moments of counts / per."""
        total, squares = _sums(counts)
        return cls(len(counts), total, squares, per)

    @classmethod
    def of_flags(cls, flags: NDArray[np.bool_], n: int | None = None) -> "Moments":
        """The moments of a 0 or 1, which is defined in n replications (by default, all)."""
        ones = int(np.count_nonzero(flags))
        return cls(len(flags) if n is None else n, ones, ones, 1)

    @classmethod
    def of_reals(cls, values: NDArray[np.float64], bound: int = 4) -> "Moments":
        """The moments of values within ±bound, leaving out NaNs."""
        scale = 4 * _FIXED_POINT >> (bound - 1).bit_length()
        return cls._of_limbs(_limb_sums(values, scale, 0.0, False), scale)

    @staticmethod
    def rounded(values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Values within ±4, as `of_reals` takes them."""
        return np.rint(values * _FIXED_POINT) / _FIXED_POINT

    @classmethod
    def of_errors(cls, estimates: NDArray[np.float64], truth: float) -> tuple["Moments", "Moments"]:
        """The moments of estimate − truth, which must be within ±2, and those of its square."""
        errors, squares = (_limb_sums(estimates, _FIXED_POINT, truth, sq) for sq in (False, True))
        return cls._of_limbs(errors, _FIXED_POINT), cls._of_limbs(squares, _FIXED_POINT)

    @classmethod
    def _of_limbs(cls, sums: tuple[int, ...], scale: int) -> "Moments":
        n, too_large, total, high, mixed, low = sums
        if too_large or n > SLAB:
            raise OverflowError(
                f"A tally takes up to {SLAB} values within ±{_LARGEST_WHOLE / scale:g} at once. "
                f"It was given {n}, of which {too_large} are outside that range."
            )
        return cls(n, total, (high << 2 * _LIMB) + (mixed << _LIMB + 1) + low, scale)

    def merged(self, other: "Moments") -> "Moments":
        return Moments(
            self.n + other.n, self.total + other.total, self.squares + other.squares, self.scale
        )

    @property
    def mean(self) -> float | None:
        return self.total / (self.n * self.scale) if self.n else None

    @property
    def sd(self) -> float | None:
        if self.n < 2:
            return None
        spread = self.n * self.squares - self.total**2
        return math.sqrt(spread / (self.n * (self.n - 1) * self.scale**2))


@kernel(types.UniTuple(types.int64, 2)(types.int32[::1]))
def _sums(counts: NDArray[np.int32]) -> tuple[int, int]:
    total = squares = 0
    for index in range(len(counts)):
        total += counts[index]
        squares += counts[index] * counts[index]
    return total, squares


@kernel(
    types.UniTuple(types.int64, 6)(types.float64[::1], types.float64, types.float64, types.boolean)
)
def _limb_sums(
    values: NDArray[np.float64], factor: float, less: float, squared: bool
) -> tuple[int, ...]:
    """Sum value − less, or its square, times `factor` and rounded to a whole number.

    The sum of the squares of those numbers would not fit in 64 bits. So each number is split into
    its high and low bits, and the three products of those limbs are summed apart.
    """
    n = too_large = total = highs = mixed = lows = 0
    for index in range(len(values)):
        value = values[index] - less
        value = value * value if squared else value
        defined = value == value
        scaled = (value if defined else 0.0) * factor
        too_large += abs(scaled) > _LARGEST_WHOLE
        whole = int(np.rint(scaled))
        high, low = whole >> _LIMB, whole & ((1 << _LIMB) - 1)
        n += defined
        total += whole
        highs += high * high
        mixed += high * low
        lows += low * low
    return n, too_large, total, highs, mixed, lows


@dataclass(frozen=True)
class Histogram:
    """The whole numbers that occurred, in rising order, and how often each did."""

    values: NDArray[np.int64]
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, observations: NDArray[Any]) -> "Histogram":
        counts = np.bincount(observations)
        values = np.flatnonzero(counts)
        return cls(values, counts[values])

    def merged(self, other: "Histogram") -> "Histogram":
        counts = np.zeros(max(self.values[-1], other.values[-1]) + 1, np.int64)
        counts[self.values] = self.counts
        counts[other.values] += other.counts
        values = np.flatnonzero(counts)
        return Histogram(values, counts[values])

    def above(self, limits: Any) -> Any:
        """How many observations exceed each limit."""
        from_here = np.append(np.cumsum(self.counts[::-1])[::-1], 0)
        return from_here[np.searchsorted(self.values, limits, side="right")]

    def order_statistics(self, ranks: list[int]) -> list[int]:
        """The observations at these places, counted from 1 in rising order."""
        found: list[int] = self.values[np.searchsorted(np.cumsum(self.counts), ranks)].tolist()
        return found


Part = TypeVar("Part", Moments, Histogram)


@dataclass
class Tally:
    """Everything that is kept of some replications of a run, under the metrics' dotted names."""

    replications: int
    moments: dict[str, Moments] = field(default_factory=dict)
    histograms: dict[str, Histogram] = field(default_factory=dict)

    def merged(self, other: "Tally") -> "Tally":
        return Tally(
            self.replications + other.replications,
            _merged(self.moments, other.moments),
            _merged(self.histograms, other.histograms),
        )

    def to_bytes(self) -> bytes:
        """A line of JSON, followed by each histogram's steps between values and its counts.

        It is kept small and quick to make, because a job's workers take turns to rewrite it.
        """
        layout, arrays = {}, []
        for name, histogram in self.histograms.items():
            rows = np.stack([np.diff(histogram.values, prepend=0), histogram.counts])
            narrow = np.min_scalar_type(rows.max(initial=0)).newbyteorder("<")
            layout[name] = narrow.str, rows.size
            arrays.append(rows.astype(narrow).tobytes())
        head = json.dumps([self.replications, self.moments, layout]).encode()
        return zlib.compress(b"".join([head, b"\n", *arrays]), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tally":
        head, _, arrays = zlib.decompress(data).partition(b"\n")
        replications, moments, layout = json.loads(head)
        histograms, offset = {}, 0
        for name, (narrow, size) in layout.items():
            rows = np.frombuffer(arrays, narrow, size, offset)
            steps, counts = rows.astype(np.int64).reshape(2, -1)
            histograms[name], offset = Histogram(np.cumsum(steps), counts), offset + rows.nbytes
        return cls(replications, {name: Moments(*s) for name, s in moments.items()}, histograms)


def _merged(first: dict[str, Part], second: dict[str, Part]) -> dict[str, Part]:
    return {name: part.merged(second[name]) for name, part in first.items()}
