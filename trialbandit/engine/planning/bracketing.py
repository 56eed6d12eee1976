"""Checks the n that a search's line gives, and finds another where power rises in steps.

With rare events, a margin, an exact test or a small n, power is no smooth function of n, and the
line can cross the target far from where power does. Bisection assumes no shape. It ends at a size
that has the power next to one that lacks it, so never above the first size that keeps the power.
"""

import math
from collections.abc import Generator, Iterable
from itertools import takewhile
from typing import Any, NamedTuple

from trialbandit.engine.planning.search import Measure, Point
from trialbandit.numerics.normal import Z_95
from trialbandit.study.request.search import FURTHER_TRIES

# In Monte Carlo errors, a distance from the target that is clear, and one that is beyond doubt.
_CLEAR, _CERTAIN = 3, 6
# The line's n may be this many times a size that has the power, and its interval may be out by
# this factor. Ordinary saw teeth and Monte Carlo error account for so much.
_SLACK_OF_N, _SLACK_OF_INTERVAL = 1.05, 1.15
# Bisection ends at sizes within these factors: for n, and for the ends of its interval.
_FINE, _COARSE = 1.005, 1.03
# A stride beyond all the sizes tried lies between these factors.
_LEAST_STRIDE, _MOST_STRIDE = 1.04, 4.0


class Sizes(NamedTuple):
    """Those that a search may give: the multiples of `step` in a range, and the largest."""

    smallest: int
    largest: int
    step: int

    def allows(self, n: int) -> bool:
        return n == self.at_least(n)

    def at_least(self, n: float) -> int:
        steps = math.ceil(min(max(n, self.smallest), self.largest) / self.step)
        return min(steps * self.step, self.largest)

    def at_most(self, n: float) -> int:
        """Or the first, if none is so small."""
        return self.at_least(n // self.step * self.step)

    def between(self, low: int, high: int, factor: float) -> int | None:
        """The middle of two sizes, unless they are neighbours or within the factor."""
        middle = max(self.at_most(math.sqrt(low * high)), self.at_least(low + 1))
        return middle if middle < high and high > low * factor else None

    def beyond(self, edge: int, start: int, upwards: bool) -> int | None:
        """Past the last size tried by as much as that is from the start, unless there is none."""
        stride = min(max(edge / start, start / edge, _LEAST_STRIDE), _MOST_STRIDE)
        n = self.at_least(edge * stride) if upwards else self.at_most(edge / stride)
        return None if n == edge else n


class Found(NamedTuple):
    """A size, and its interval if it reaches the target."""

    n: int
    interval: tuple[int, int] | None


class Bracket:
    """The check of one search. Its course depends only on `tried` and on what `measure` returns."""

    def __init__(
        self,
        target: float,
        sizes: Sizes,
        tried: Iterable[Point],
        replications: int,
        measure: Measure,
    ) -> None:
        self._target, self._sizes = target, sizes
        self._replications, self._measure = replications, measure
        self.tried = {point.n: point for point in tried}
        self._tries_left = FURTHER_TRIES

    def check(self, fitted: Found) -> Generator[Any, Any, Found]:
        """The line's answer if it holds, or else a better. Its cell must be among those tried."""
        cell = self.tried[fitted.n]
        if fitted.interval is None:
            overlooked = self._crossing() and any(
                self._excess(point) > _CLEAR for point in self._evidence()
            )
            return (yield from self._bisect(cell.n)) if overlooked else fitted
        if self._target - cell.power > _CLEAR * (cell.mcse or 0):
            return (yield from self._bisect(cell.n))
        lower = self._sizes.at_most(cell.n / _SLACK_OF_N - 1)
        has_spare = lower < cell.n and (yield from self._would_do(lower, cell.n))
        if not (has_spare or self._contradicts(*fitted.interval)):
            return fitted
        found = yield from self._bisect(cell.n)
        if has_spare and found.n <= lower:
            return found
        low, high = found.interval or (cell.n, self._sizes.largest)
        return Found(cell.n, (min(low, cell.n), max(high, cell.n)))

    def _excess(self, point: Point) -> float:
        """How far its power is above the target, in Monte Carlo errors."""
        at_target = self._target * (1 - self._target) / point.replications
        variance = point.inflation * max(point.binomial_variance, at_target)
        return (point.power - self._target) / math.sqrt(variance)

    def _would_do(self, lower: int, n: int) -> Generator[Any, Any, bool]:
        """Whether a lower size clearly has the power. It is tried only if that may be so."""
        if any(self._excess(p) < -1 for p in self.tried.values() if lower <= p.n <= n):
            return False
        if lower not in self.tried or self.tried[lower].replications < self._replications:
            yield from self._try(lower)
        # No power can be clearly above a target that is within its error of 1.
        always = all(p.power == 1 for p in self.tried.values() if lower <= p.n <= n)
        return always or self._excess(self.tried[lower]) > _CLEAR

    def _contradicts(self, low: int, high: int) -> bool:
        """Whether the sizes tried show that an interval is far too wide, or ends far too soon."""
        excess = {n: self._excess(point) for n, point in sorted(self.tried.items())}

        def far_above(n: int, other: int) -> bool:
            return n > other * _SLACK_OF_INTERVAL + self._sizes.step

        def certain(sizes: list[int]) -> bool:
            return abs(sum(excess[n] for n in sizes)) > _CERTAIN * math.sqrt(len(sizes))

        short = takewhile(lambda n: excess[n] < -_CLEAR, excess)
        ample = takewhile(lambda n: excess[n] > _CLEAR, reversed(excess))
        return (
            certain([n for n in short if far_above(n, low)])
            or certain([n for n in ample if far_above(high, n)])
            or any(excess[n] < -_CERTAIN and far_above(n, high) for n in excess)
        )

    def _evidence(self) -> list[Point]:
        """The allowed sizes that had all the replications, or are clear without. In order."""
        return [
            point
            for n, point in sorted(self.tried.items())
            if self._sizes.allows(n)
            and (point.replications == self._replications or abs(self._excess(point)) > _CLEAR)
        ]

    def _try(self, n: int) -> Generator[Any, Any, None]:
        self._tries_left -= 1
        # The cell has had all its part of the progress.
        [self.tried[n]] = yield from self._measure([n], self._replications, 0)

    def _bisect(self, start: int) -> Generator[Any, Any, Found]:
        while self._tries_left and (size := self._towards_crossing(start)):
            yield from self._try(size)
        crossing = self._crossing()
        if crossing is None:
            return Found(self._sizes.largest, None)
        n = crossing.n
        while self._tries_left and (size := self._towards_ends(n)):
            yield from self._try(size)
        (short, _), (_, ample) = self._ends()
        low = self._sizes.at_least((short or 0) + 1)
        return Found(n, (low, max(ample or self._sizes.largest, n)))

    def _crossing(self) -> Point | None:
        """The first size to have the power, in the last stretch of sizes that may have it.

        Power that is clearly lost again at twice the size is no tooth, but a fluke of a tiny trial,
        as under Wald's test with no events.
        """
        first, lost = None, 0
        for point in reversed(self._evidence()):
            if point.power >= self._target and (first or 2 * point.n > lost):
                first = point
            elif self._excess(point) < -_CLEAR:
                if first:
                    break
                lost = max(lost, point.n)
        return first

    def _towards_crossing(self, start: int) -> int | None:
        """The next size to try, until the crossing is found."""
        points, crossing = self._evidence(), self._crossing()
        falls_short = crossing is None or self._excess(points[-1]) < -_CLEAR
        if falls_short and points[-1].n < self._sizes.largest:
            return self._sizes.beyond(points[-1].n, start, upwards=True)
        if crossing is None:
            return None
        # A larger size that seemed to lack the power may lie in a trough between teeth.
        for point in sorted(self.tried.values(), reverse=True):
            unsure = point not in points and self._sizes.allows(point.n)
            if unsure and point.n > crossing.n and point.power < self._target:
                return point.n
        if below := [point.n for point in points if point.n < crossing.n]:
            size = self._sizes.between(below[-1], crossing.n, _FINE)
        else:
            size = self._sizes.beyond(crossing.n, start, upwards=False)
        return size or (crossing.n if crossing.replications < self._replications else None)

    def _ends(self) -> tuple[tuple[int | None, int], tuple[int | None, int | None]]:
        """The sizes tried on either side of each end of the interval, where there are any.

        Below the interval all are short of the target, and from its top all are above, by the
        errors of a 95% interval.
        """
        points = self._evidence()
        first = min(p.n for p in points if self._excess(p) >= -Z_95)
        last = max((p.n for p in points if self._excess(p) <= Z_95), default=None)
        short = max((p.n for p in points if p.n < first), default=None)
        ample = min((p.n for p in points if p.n > (last or 0)), default=None)
        return (short, first), (last, ample)

    def _towards_ends(self, n: int) -> int | None:
        """The next size to try, until the ends of the interval around n are found."""
        sizes, ((short, first), (last, ample)) = self._sizes, self._ends()
        if size := sizes.between(short, first, _COARSE) if short else sizes.beyond(first, n, False):
            return size
        can_be_ample = self._excess(Point(n, self._replications, 1, None)) > Z_95
        if last is None or not can_be_ample:
            return None
        return sizes.between(last, ample, _COARSE) if ample else sizes.beyond(last, n, True)
