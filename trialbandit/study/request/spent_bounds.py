"""Checks the bounds that come from spending functions, which take time to work out."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from trialbandit.errors import Found, Location
from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.levels import critical_value_at, level_range
from trialbandit.study.request.bounds.monitoring import Monitoring, lowers_spent_bounds
from trialbandit.study.request.bounds.planned import bounds_as_asked
from trialbandit.study.request.bounds.predicted import predicted_futility
from trialbandit.study.request.bounds.work import DUNNETT_STEPS, spending_steps
from trialbandit.study.request.consistency import Shapes
from trialbandit.study.request.consistent_looks import check_bounds
from trialbandit.study.request.design import Design
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.study import Study


class _Case(NamedTuple):
    at: Location
    monitoring: Monitoring
    # Whether no trial with as many arms is smaller.
    is_smallest: bool

    @property
    def steps(self) -> int:
        return spending_steps(self.monitoring.stopping, self.monitoring.n)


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
            _Case(
                (*at, "stopping"),
                Monitoring(stopping, design.applied(analysis), design.planned_shares(arms), n),
                is_smallest,
            )
            for at, design in designs.items()
            if (stopping := design.stopping) and stopping.spends
            for arms, n, is_smallest in _extremes(design, shapes)
            for analysis in analyses
        ]
        self._longest = max(cases, key=lambda case: case.steps, default=None)
        # Cases that need the same work are checked in a row, while its result is remembered.
        self._doubtful: dict[Hashable, list[_Case]] = defaultdict(list)
        for case in cases:
            if _can_be_worst(case) and not _surely_fits(case.monitoring):
                self._doubtful[_work_needed(case.monitoring)].append(case)
        # The work of finding the `mistakes`.
        self.steps = sum(
            case.steps + (DUNNETT_STEPS if _needs_dunnett(case.monitoring) else 0)
            for case, *_ in self._doubtful.values()
        )

    @classmethod
    def of(cls, study: Study) -> "SpentBounds":
        designs = enumerate(study.designs)
        return cls({("designs", i): d for i, d in designs}, study.analyses, study.scenarios)

    def over_limits(self, limits: Limits) -> Found:
        if case := self._longest:
            n = case.monitoring.n
            what = f"steps to work out spent bounds at n = {n}, for so many looks so close"
            yield from limits.check("max_spending_steps", case.steps, (*case.at, "looks"), what)
        what = "steps to check futility bounds against spent bounds, in all the designs"
        yield from limits.check("max_spending_steps", self.steps, ("designs",), what)

    def mistakes(self) -> Found:
        """At most one for each design."""
        blamed = set()
        for case in chain.from_iterable(self._doubtful.values()):
            for at, detail in islice(_check(case.monitoring), 0 if case.at in blamed else 1):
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


def _can_be_worst(case: _Case) -> bool:
    """Bounds that ignore futility are lowest in the smallest trial, whose fractions are largest.

    Lowered ones can run out of paths in the largest, which has most looks, and futility bounds that
    are worked out move with n.
    """
    stopping, analysis, _, _ = case.monitoring
    moves = stopping.futility is not None and not stopping.futility.is_written
    return case.is_smallest or moves or lowers_spent_bounds(stopping, analysis)


def _needs_dunnett(monitoring: Monitoring) -> bool:
    least, most = level_range(monitoring.analysis, len(monitoring.shares))
    return least < most


def _work_needed(monitoring: Monitoring) -> Hashable:
    """All that the slow part of a case's bounds depends on."""
    stopping, analysis, shares, _ = monitoring
    futility, lowers = stopping.futility, lowers_spent_bounds(stopping, analysis)
    return (
        repr(stopping.efficacy),
        repr(futility) if futility and (futility.spending or lowers) else None,
        lowers,
        monitoring.followed,
        analysis.alternative == "two_sided",
        level_range(analysis, len(shares)),
        shares if _needs_dunnett(monitoring) else None,
    )


def _surely_fits(monitoring: Monitoring) -> bool:
    """Most designs are seen to have no mistake without their bounds being worked out."""
    stopping, analysis, shares, _ = monitoring
    futility, lowers = stopping.futility, lowers_spent_bounds(stopping, analysis)
    if futility and futility.spending:
        # These lie below the efficacy bounds that they are found for, unless those are rescaled.
        if stopping.efficacy is None or not analysis.rescales:
            return True
        return analysis.calibrate and not lowers
    _, level = level_range(analysis, len(shares))
    if level >= 0.5:
        return False
    if not (highest := _highest_futility(monitoring)):
        return True
    if lowers:
        # The looks' statistics are positively correlated, so at least this share of paths stays
        # above every futility bound. Half of those are above 0, as a rescaled bound must be.
        staying = math.prod(NORMAL.cdf(-z) for z in highest)
        return staying / 2 > level and analysis.critical_value is None
    if analysis.calibrate and futility and futility.is_written:
        return True
    least = critical_value_at(level)
    if analysis.critical_value is not None:
        from trialbandit.study.request.bounds.spent import highest_final_bound

        least *= analysis.critical_value / highest_final_bound(monitoring)
    return max(highest) <= least


def _highest_futility(monitoring: Monitoring) -> list[float]:
    """The interim bounds that are written, or the most that predicted ones can be."""
    if (futility := monitoring.stopping.futility) is None:
        return []
    if futility.is_written:
        bounds = futility.written(monitoring.looks)
    else:
        from trialbandit.study.request.bounds.spent import highest_final_bound

        bounds = predicted_futility(futility, highest_final_bound(monitoring), monitoring.fractions)
    return [z for z in bounds[:-1] if z is not None]


def _check(monitoring: Monitoring) -> Found:
    stopping, analysis, _, n = monitoring
    planned = bounds_as_asked(monitoring)
    whole = len(planned.efficacy) == monitoring.looks
    if whole or not analysis.rescales:
        yield from check_bounds(monitoring, planned)
    if not whole:
        assert stopping.futility is not None
        yield (
            ("futility", stopping.futility.key),
            f"At n = {n}, these binding bounds stop so many null trials that too few are left to "
            f"spend alpha at look {len(planned.efficacy) + 1}. Lower them, or make them "
            "non-binding.",
        )
