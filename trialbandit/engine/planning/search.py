"""Finds the n at which a cell's power, as a smooth function of n, reaches a target.

Φ⁻¹(power) is close to a straight line in √n. A few cheap pilots find the neighbourhood, sizes on
either side of it give the line, and more replications close to where that crosses the target make
it sure. Several sizes at a time average out the saw teeth of exact power. The interval is
Fieller's. `bracketing` checks the answer.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple

from trialbandit.numerics.normal import NORMAL, Z_95
from trialbandit.study.request.bounds.levels import critical_value_at, level_range
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.trial import Trial


class Stage(NamedTuple):
    """Some rounds of the search, and each size's part of the study's replications."""

    most_rounds: int
    sizes: int
    effort: float
    # A round's part in the search's progress.
    share: float


# `request.search` has the most sizes and effort that these add up to, with the final cell's.
PILOT, WIDE, CLOSE = Stage(6, 1, 1 / 16, 0.01), Stage(2, 4, 1 / 4, 0.15), Stage(1, 6, 1 / 2, 0.45)
# How far Φ⁻¹(power) should move on either side of the centre, in the wide and the close rounds.
_WIDE_REACH, _CLOSE_REACH = 0.3, 0.15
_MOST_GROWTH = 4.0
# Over sizes that differ by more than this factor, the curve is not taken to be straight.
_MOST_STRAIGHT = 2.0


class Point(NamedTuple):
    n: int
    replications: int
    power: float
    mcse: float | None

    @property
    def smoothed(self) -> float:
        """Never 0 or 1."""
        return (self.power * self.replications + 0.5) / (self.replications + 1)

    @property
    def z(self) -> float:
        return NORMAL.inv_cdf(self.smoothed)

    @property
    def binomial_variance(self) -> float:
        return self.smoothed * (1 - self.smoothed) / self.replications

    @property
    def inflation(self) -> float:
        """What the error of a calibrated critical value multiplies that by."""
        return max((self.mcse or 0) ** 2 / self.binomial_variance, 1)

    @property
    def z_variance(self) -> float:
        return self.binomial_variance / NORMAL.pdf(self.z) ** 2


class Answer(NamedTuple):
    """Where the power crosses the target, and its interval, even beyond the sizes allowed."""

    n: float
    low: float
    high: float


# Simulates sizes with so many replications each, as one round with a share of the progress.
Measure = Callable[[list[int], int, float], Generator[Any, Any, list[Point]]]


def _rows(points: list[Point]) -> list[tuple[float, float, float]]:
    """Each point's weight, √n and z."""
    inflation = fmean(point.inflation for point in points)
    return [(1 / (inflation * p.z_variance), math.sqrt(p.n), p.z) for p in points]


@dataclass(frozen=True)
class _Line:
    """z = height + slope · (√n − middle), by weighted least squares."""

    middle: float
    height: float
    slope: float
    height_variance: float
    slope_variance: float

    @classmethod
    def through(cls, points: list[Point]) -> "_Line":
        rows = _rows(points)
        total = math.fsum(w for w, _, _ in rows)
        middle = math.fsum(w * x for w, x, _ in rows) / total
        height = math.fsum(w * z for w, _, z in rows) / total
        spread = max(math.fsum(w * (x - middle) ** 2 for w, x, _ in rows), 1e-12)
        slope = math.fsum(w * (x - middle) * (z - height) for w, x, z in rows) / spread
        misfit = math.fsum(w * (z - height - slope * (x - middle)) ** 2 for w, x, z in rows)
        # Saw teeth scatter the points by more than their errors.
        scale = max(misfit / max(len(points) - 2, 1), 1)
        return cls(middle, height, slope, scale / total, scale / spread)

    def bent(self, points: list[Point], n: float) -> "_Line":
        """This line through the points, moved to meet the parabola through them at n."""
        rows = [(w, x - self.middle, z) for w, x, z in _rows(points)]
        total, second, third = (math.fsum(w * x**k for w, x, _ in rows) for k in (0, 2, 3))

        def bend(x: float) -> float:
            """The part of x² that no line explains."""
            return x * x - x * third / second - second / total

        weight = math.fsum(w * bend(x) ** 2 for w, x, _ in rows)
        curvature = math.fsum(w * bend(x) * z for w, x, z in rows) / weight
        here = bend(math.sqrt(n) - self.middle)
        return replace(
            self,
            height=self.height + curvature * here,
            height_variance=self.height_variance * (1 + total * here**2 / weight),
        )

    def crossing(self, target: float) -> Answer:
        gap = target - self.height
        if self.slope <= 0:
            return Answer(math.inf if gap > 0 else 0, 0, math.inf)
        # The sizes at which the line is within its error of the target solve a quadratic.
        a = self.slope**2 - Z_95**2 * self.slope_variance
        b, c = self.slope * gap, gap**2 - Z_95**2 * self.height_variance
        low, high = -math.inf, math.inf
        if a > 0:
            root = math.sqrt(max(b * b - a * c, 0))
            low, high = (b - root) / a, (b + root) / a
        return Answer(*(max(self.middle + x, 0) ** 2 for x in (gap / self.slope, low, high)))


def first_guess(trial: Trial, search: SizeSearch) -> int:
    """What equal allocation needs by the normal approximation, within the sizes allowed."""
    K, analysis, design = trial.outcome.arms, trial.analysis, trial.design
    lead, variance = trial.outcome.separation(design, analysis)
    level, _ = level_range(analysis, K)
    z = critical_value_at(level) + NORMAL.inv_cdf(search.power)
    kept = max(1 - fmean(rate for rates in trial.missingness for rate in rates), 0.1)
    n = K * max(z, 0) ** 2 * variance / max(lead, 1e-9) ** 2 / kept
    return min(max(round(n), search.smallest(design, K)), search.largest(design))


class Finder:
    """One cell's search. Its course depends only on what `measure` returns."""

    def __init__(
        self, trial: Trial, search: SizeSearch, replications: int, measure: Measure
    ) -> None:
        self.smallest = search.smallest(trial.design, trial.outcome.arms)
        self.largest = search.largest(trial.design)
        self._guess, self._target = first_guess(trial, search), NORMAL.inv_cdf(search.power)
        self._replications, self._measure = replications, measure
        # Φ⁻¹(power) is about minus a critical value at n = 0.
        self._depth = max(2.0, 1 - self._target)
        self.tried: dict[int, Point] = {}
        self.progress = 0.0

    def find(self) -> Generator[Any, Any, Answer]:
        if self.smallest >= self.largest:
            return Answer(math.inf, 0, math.inf)
        centre = yield from self._pilots()
        if centre in (0, math.inf):
            return Answer(centre, centre, centre)
        slope = (self._target + self._depth) / math.sqrt(centre)
        points: dict[int, Point] = {}
        for _ in range(WIDE.most_rounds):
            found = yield from self._around(centre, _WIDE_REACH / slope, WIDE)
            points |= {point.n: point for point in found}
            line = _Line.through(found)
            answer = line.crossing(self._target)
            centre = self._within_reach(answer.n, centre)
            slope = max(line.slope, math.sqrt(line.slope_variance))
            if found[0].n <= answer.low and answer.high <= found[-1].n:
                break
        found = yield from self._around(centre, _CLOSE_REACH / slope, CLOSE)
        # The line is only trusted near the target.
        reach = max(math.sqrt(found[-1].n) - math.sqrt(found[0].n), 1.5 * _WIDE_REACH / slope)
        near = {n: p for n, p in points.items() if abs(math.sqrt(n) - math.sqrt(centre)) <= reach}
        near |= {point.n: point for point in found}
        answer = self._crossing(list(near.values()))
        if answer.high < math.inf:
            return answer
        # With few replications these may show no rise at all. That is no reason to think that
        # fewer patients than were ever tried would do.
        answer = self._crossing(list((points | near).values()))
        return answer._replace(n=max(answer.n, min(points | near)))

    def _crossing(self, points: list[Point]) -> Answer:
        """A shallow curve, such as GI's, is tried over so wide a range that its bend shows."""
        line, sizes = _Line.through(points), sorted(point.n for point in points)
        answer = line.crossing(self._target)
        if len(sizes) > 3 and sizes[-1] > _MOST_STRAIGHT * sizes[0]:
            n = min(max(answer.n, sizes[0]), sizes[-1])
            answer = line.bent(points, n).crossing(self._target)
        return answer

    def _pilots(self) -> Generator[Any, Any, float]:
        """A size near the answer; or ∞ or 0, if that is clearly beyond the sizes allowed."""
        n = centre = self._guess
        below = above = None
        for number in range(PILOT.most_rounds):
            [point] = yield from self._try([n], PILOT)
            gap, error = self._target - point.z, math.sqrt(point.inflation * point.z_variance)
            if abs(gap) > 3 * error and n == (self.largest if gap > 0 else self.smallest):
                return math.inf if gap > 0 else 0
            below, above = (point, above) if gap > 0 else (below, point)
            if below and above:
                part = (self._target - below.z) / (above.z - below.z)
                root = math.sqrt(below.n) + part * (math.sqrt(above.n) - math.sqrt(below.n))
                centre = self._within_reach(root**2, n)
            else:
                # While the target stays on one side, the curve is flatter than was supposed.
                ratio = (self._target + self._depth) / max(point.z + self._depth, 0.1)
                centre = self._within_reach(n * ratio ** (2 * 2**number), n)
            if abs(gap) < max(error, _CLOSE_REACH) or centre in self.tried:
                return n if abs(gap) < error else centre
            n = centre
        return centre

    def _within_reach(self, n: float, previous: float) -> int:
        n = min(max(n, previous / _MOST_GROWTH), previous * _MOST_GROWTH)
        return min(max(round(n), self.smallest), self.largest)

    def _around(
        self, centre: float, reach: float, stage: Stage
    ) -> Generator[Any, Any, list[Point]]:
        """Sizes that are evenly spread in √n, and as many as the sizes allowed have room for."""
        root = math.sqrt(centre)
        reach = min(max(reach, stage.sizes / 4 / root), 0.3 * root)
        high = min(root + reach, math.sqrt(self.largest))
        low = max(high - 2 * reach, math.sqrt(self.smallest))
        roots = (low + (high - low) * j / (stage.sizes - 1) for j in range(stage.sizes))
        return self._try(sorted({round(x * x) for x in roots}), stage)

    def _try(self, sizes: list[int], stage: Stage) -> Generator[Any, Any, list[Point]]:
        """A size that is tried again repeats its first trials, so only its last result is kept."""
        # A batch costs as much as a part of one, unless the whole study has hardly more.
        least = min(128, math.ceil(self._replications / 4))
        replications = max(math.ceil(self._replications * stage.effort), least)
        self.progress += stage.share
        points = yield from self._measure(sizes, replications, stage.share)
        self.tried |= {point.n: point for point in points}
        return points
