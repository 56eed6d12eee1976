"""Checks across the parts of a request, each of which is valid alone."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Any

from trialbandit.errors import Found, Location
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.consistent_looks import check_looks
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import show
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import ByOutcome, GivenMissingness, why_ambiguous
from trialbandit.study.request.recruitment import check_recruitment
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.search import SizeSearch

# R writes 1/6 as 0.1667.
_FLOOR_ROUNDING = 1e-4 + 1e-12


class Shapes:
    """The outcomes, the numbers of arms and the sizes that a request's scenarios have."""

    def __init__(self, scenarios: Sequence[ScenarioSeries]) -> None:
        self._scenarios = scenarios
        self.outcomes = [scenario.outcome for scenario in scenarios]
        self.kinds = list(dict.fromkeys(type(outcome) for outcome in self.outcomes))
        self.arms = sorted({outcome.arms for outcome in self.outcomes})
        self.searches = [(s.arms, s.n) for s in scenarios if isinstance(s.n, SizeSearch)]

    @cached_property
    def sizes(self) -> dict[int, list[int]]:
        """For each number of arms, the sizes that are written out, in rising order."""
        found: dict[int, set[int]] = {}
        for scenario in self._scenarios:
            found.setdefault(scenario.arms, set()).update(scenario.sizes)
        return {arms: sorted(sizes) for arms, sizes in found.items() if sizes}


def check_one_family(scenarios: Sequence[ScenarioSeries]) -> Found:
    first = scenarios[0].outcome
    for position, scenario in enumerate(scenarios):
        if (outcome := scenario.outcome).family != first.family:
            yield (
                ("scenarios", position, outcome.marks[0]),
                f"This has {outcome.noun}, and the first scenario has {first.noun}. A study's "
                f"scenarios are all {first.family} or all {outcome.family}: write two studies.",
            )


def check_suits_outcomes(
    at: Location, entry: Design | Imputation | Analysis, shapes: Shapes
) -> Found:
    """The other checks take it for granted that this one has found nothing."""
    found = _first_at_each_place(kind.refusals(entry) for kind in shapes.kinds)
    found = found or _first_at_each_place(outcome.misfits(entry) for outcome in shapes.outcomes)
    for place, detail in found.items():
        yield (*at, *place), detail
    if isinstance(entry, Imputation):
        yield from check_length((*at, "value"), entry.value, shapes)
    elif isinstance(entry, Analysis) and not found:
        yield from check_length((*at, "missing"), entry.stand_in, shapes)


def _first_at_each_place(checks: Iterable[Found]) -> dict[Location, str]:
    """One mistake in a setting is enough, however many scenarios it spoils."""
    found: dict[Location, str] = {}
    for at, detail in chain.from_iterable(checks):
        found.setdefault(at, detail)
    return found


def check_design(at: Location, design: Design, analysis: Analysis, shapes: Shapes) -> Found:
    analysis = design.applied(analysis)
    for key, values in design.per_arm_lists().items():
        yield from check_length((*at, key), values, shapes)
    conflicts = [*design.conflicts(shapes.arms[-1]), *_check_floor(design, shapes.arms[-1])]
    if analysis.estimator == "ipw" and design.by_index and not design.min_probability:
        detail = (
            f"{design.rule} can leave an arm no chance at all, so the estimator 'ipw' needs a "
            "min_probability, such as 0.1."
        )
        conflicts.append((("min_probability",), detail))
    # One mistake of each kind is enough, however many sizes it spoils.
    for found in chain(
        conflicts, islice(_check_burn_in(design, shapes), 1), _check_looks(design, analysis, shapes)
    ):
        yield (*at, *found[0]), found[1]


def _check_floor(design: Design, arms: int) -> Found:
    room = design.room_for_floor(arms)
    if design.min_probability <= room + _FLOOR_ROUNDING:
        return
    if design.control_share in (None, "match"):
        yield ("min_probability",), f"With {arms} arms, min_probability can be at most 1/{arms}."
    else:
        yield (
            ("control_share",),
            f"This share leaves no room for the floor: with {arms} arms, min_probability can be "
            f"at most {math.floor(room * 1e4 + 1e-6) / 1e4:g}.",
        )


def _check_burn_in(design: Design, shapes: Shapes) -> Found:
    smallest = [(arms, sizes[0]) for arms, sizes in shapes.sizes.items()]
    for arms, n in smallest + [(arms, search.largest(design)) for arms, search in shapes.searches]:
        if design.burn_in * arms > n:
            detail = (
                f"A burn-in of {design.burn_in} per arm takes {design.burn_in * arms} patients, "
                f"which is longer than the trial (n = {n})."
            )
            yield ("burn_in",), detail


def _check_looks(design: Design, analysis: Analysis, shapes: Shapes) -> Found:
    if design.stopping is None:
        return
    if design.stopping.shrink and (design.adapts or design.control_share is not None):
        yield ("stopping", "shrink"), "shrink is for FR and PBR, without a control_share."
    refused = list(design.stopping_kind.check_design(design))
    yield from refused
    found = {arms: set(sizes) for arms, sizes in shapes.sizes.items()}
    for arms, search in shapes.searches:
        largest = search.largest(design)
        found.setdefault(arms, set()).update((min(search.smallest(design, arms), largest), largest))
    sizes = {arms: sorted(some) for arms, some in found.items()}
    if not refused:
        smallest = min(some[0] for some in sizes.values())
        yield from check_recruitment(design, analysis, smallest, bool(shapes.searches))
    for at, detail in check_looks(design, analysis, sizes, bool(shapes.searches)):
        yield ("stopping", *at), detail


def check_missingness(at: Location, entry: GivenMissingness, shapes: Shapes) -> Found:
    if isinstance(entry, ByOutcome):
        for key, rates in entry:
            yield from check_length((*at, key), rates, shapes)
        refused = _first_at_each_place(kind.refusals(entry) for kind in shapes.kinds)
        yield from (((*at, *place), detail) for place, detail in refused.items())
    else:
        yield from check_length(at, entry, shapes)


def check_search(
    at: Location, scenario: ScenarioSeries, designs: Sequence[Design], analysis: Analysis
) -> Found:
    if isinstance(scenario.n, SizeSearch):
        for design in designs:
            if not scenario.outcome.effective_arms(design, analysis):
                yield (*at, "n"), design.stopping_kind.why_no_power(analysis)
                return


def check_calibration(
    at: Location, analysis: Analysis, scenarios: Sequence[ScenarioSeries], replications: int
) -> Found:
    if not analysis.calibrate:
        return
    shapes, entries = Shapes(scenarios), analysis.null_missingness or []
    if detail := why_ambiguous(entries, shapes.arms):
        yield (*at, "null_missingness"), detail
    for position, entry in enumerate(entries):
        yield from check_missingness((*at, "null_missingness", position), entry, shapes)
    if replications < (needed := analysis.replications_to_calibrate):
        detail = f"Calibrating to alpha {show(analysis.alpha)} needs {needed} replications or more."
        yield ("replications",), detail
    impossible = _first_at_each_place(outcome.check_null(analysis) for outcome in shapes.outcomes)
    yield from (((*at, *place), detail) for place, detail in impossible.items())


def check_length(at: Location, values: Any, shapes: Shapes) -> Found:
    if isinstance(values, list) and (wrong := set(shapes.arms) - {len(values)}):
        yield at, f"This needs an entry per arm: it has {len(values)}, for {min(wrong)} arms."
