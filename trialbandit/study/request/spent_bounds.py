"""Checks the bounds that come from spending functions, which take time to work out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from trialbandit.errors import Found, Location
from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds import (
    futility_bounds,
    lowers_spent_bounds,
    spending_plan,
    spending_steps,
)
from trialbandit.study.request.consistency import Shapes
from trialbandit.study.request.consistent_looks import check_bounds
from trialbandit.study.request.design import Design
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.stopping import Stopping
from trialbandit.study.request.study import Study


class _Case(NamedTuple):
    at: Location
    stopping: Stopping
    analysis: Analysis
    arms: int
    n: int

    @property
    def steps(self) -> int:
        return spending_steps(self.stopping, self.n)


class SpentBounds:
    """Those of some designs, in the smallest and the largest trial of each number of arms."""

    def __init__(
        self,
        designs: Mapping[Location, Design],
        analyses: Sequence[Analysis],
        scenarios: Sequence[ScenarioSeries],
    ) -> None:
        shapes = Shapes(scenarios)
        cases = [
            (
                _Case((*at, "stopping"), design.stopping, design.applied(analysis), arms, n),
                is_smallest,
            )
            for at, design in designs.items()
            if design.stopping and design.stopping.spending
            for arms, n, is_smallest in _extremes(design, shapes)
            for analysis in analyses
        ]
        self._longest = max((case for case, _ in cases), key=lambda case: case.steps, default=None)
        # Bounds that ignore futility are lowest in the smallest trial, where each look is the
        # largest fraction. Lowered ones can run out of paths in the largest, which has most looks.
        self._doubtful = [
            case
            for case, is_smallest in cases
            if (is_smallest or lowers_spent_bounds(case.stopping, case.analysis))
            and not _surely_fits(case)
        ]
        alike = {spending_plan(*case[1:]): case for case in self._doubtful}
        # The work of finding the `mistakes`.
        self.steps = sum(case.steps for case in alike.values())

    @classmethod
    def of(cls, study: Study) -> "SpentBounds":
        designs = enumerate(study.designs)
        return cls({("designs", i): d for i, d in designs}, study.analyses, study.scenarios)

    def over_limits(self, limits: Limits) -> Found:
        if case := self._longest:
            what = f"steps to work out spent bounds at n = {case.n}, for so many looks so close"
            yield from limits.check("max_spending_steps", case.steps, (*case.at, "looks"), what)
        what = "steps to check futility bounds against spent bounds, in all the designs"
        yield from limits.check("max_spending_steps", self.steps, ("designs",), what)

    def mistakes(self) -> Found:
        """At most one for each design."""
        if not self._doubtful:
            return
        from trialbandit.numerics.spending import spending_bounds

        # Designs may share their bounds, and be more than `spending_bounds` remembers.
        known, blamed = {}, set()
        for case in self._doubtful:
            if (plan := spending_plan(*case[1:])) not in known:
                known[plan] = spending_bounds(plan)
            for at, detail in islice(_check(case, known[plan]), 0 if case.at in blamed else 1):
                blamed.add(case.at)
                yield (*case.at, *at), detail


def _extremes(design: Design, shapes: Shapes) -> Iterator[tuple[int, int, bool]]:
    """The arms, n, and whether that is the smallest for those arms."""
    found = {arms: {sizes[0], sizes[-1]} for arms, sizes in shapes.sizes.items()}
    for arms, search in shapes.searches:
        largest = search.largest(design)
        found.setdefault(arms, set()).update((min(search.smallest(design, arms), largest), largest))
    for arms, sizes in found.items():
        yield arms, min(sizes), True
        if len(sizes) > 1:
            yield arms, max(sizes), False


def _surely_fits(case: _Case) -> bool:
    """Most designs are seen to have no mistake without their bounds being worked out."""
    _, stopping, analysis, arms, n = case
    level, critical_value = analysis.level(arms), analysis.critical_value
    futility = [z for z in futility_bounds(stopping, n)[:-1] if z is not None]
    if futility and lowers_spent_bounds(stopping, analysis):
        # The looks' statistics are positively correlated, so at least this share of paths stays
        # above every futility bound. Half of those are above 0, as a rescaled bound must be.
        staying = math.prod(NORMAL.cdf(-z) for z in futility)
        return staying / 2 > level and critical_value is None
    if level >= 0.5:
        return False
    if analysis.calibrate or not futility:
        return True
    least = analysis.nominal_critical_value(arms)
    if critical_value is not None:
        from trialbandit.numerics.spending import highest_final_bound

        assert stopping.spending is not None
        before = stopping.followed(n)[-2] / n
        least *= critical_value / highest_final_bound(stopping.spending, level, before)
    return max(futility) <= least


def _check(case: _Case, spent: tuple[float, ...]) -> Found:
    _, stopping, analysis, _, n = case
    whole = len(spent) == stopping.count(n)
    if whole or not analysis.rescales:
        yield from check_bounds(stopping, analysis, list(spent), n)
    if not whole:
        assert stopping.futility is not None
        yield (
            ("futility", stopping.futility.key),
            f"At n = {n}, these binding bounds stop so many null trials that too few are left to "
            f"spend alpha at look {len(spent) + 1}. Lower them, or make them non-binding.",
        )
