"""Parts of a study's grid that are small enough to draw or tabulate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, product
from typing import Any, Generic, Literal, TypeVar

from trialbandit.report.presenting.vocabulary import (
    imputation_phrase,
    missingness_label,
    missingness_phrase,
    scenario_label,
    study_terms,
)
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.filters import Filters, answering_to
from trialbandit.study.request.grid import Grid, Truth
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.labels import NUMBERED, distinct
from trialbandit.study.request.missingness import Rates, loses_outcomes
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.stopping import Stopping
from trialbandit.study.request.study import Study

T = TypeVar("T")
Pattern = Literal["equal", "control only", "experimental only"]
PATTERNS: tuple[Pattern, ...] = ("equal", "control only", "experimental only")
# The order in which a slice that is too large loses entries, and how many each step keeps.
_GIVEN_UP = ("scenarios", 2), ("imputation", 1), ("analyses", 1), ("scenarios", 1), ("designs", 1)


@dataclass(frozen=True)
class Entry(Generic[T]):
    """One value on one of the grid's five axes."""

    value: T
    label: str
    position: int
    # What it adds to a cell's index.
    offset: int
    # Set for a scenario whose n is found, cell by cell or under a plan. Its `value.n` is then only
    # a limit. Under a plan, the search's target is for the plan's scenario alone.
    search: SizeSearch | None = None


@dataclass(frozen=True)
class Slice:
    """Every combination of some entries. The scenarios have the same number of arms."""

    scenarios: list[Entry[Scenario]]
    designs: list[Entry[AnyRule]]
    missingness: list[Entry[Rates]]
    imputation: list[Entry[Imputation]]
    analyses: list[Entry[Analysis]]

    @property
    def arms(self) -> int:
        return self.scenarios[0].value.arms

    @property
    def size(self) -> int:
        return math.prod(map(len, self._axes()))

    @property
    def stoppings(self) -> list[Stopping]:
        return [design.value.stopping for design in self.designs if design.value.stopping]

    @property
    def equates(self) -> bool:
        """Whether any design stops for equivalence."""
        return any(stopping.equivalence for stopping in self.stoppings)

    @property
    def expects_success(self) -> bool:
        """Whether any design stops an arm's recruitment for expected success."""
        return any(stopping.expected_success for stopping in self.stoppings)

    @property
    def has_missing_outcomes(self) -> bool:
        return any(loses_outcomes(entry.value) for entry in self.missingness)

    @property
    def labels_rates_by_arm(self) -> bool:
        """Whether some missingness setting is told from the others by a label like 0% / 30%."""
        by_arm = any(len(set(rates)) > 1 for entry in self.missingness for rates in entry.value)
        return by_arm and len(self.missingness) > 1

    def shared_phrases(self, study: Study) -> list[str]:
        """The missingness, imputation and analysis that all its cells have, to follow "with"."""
        shared = []
        if len(self.missingness) == 1:
            shared.append(missingness_phrase(study, self.missingness[0].value))
        if len(self.imputation) == 1 and self.has_missing_outcomes:
            shared.append(imputation_phrase(self.imputation[0].value))
        if len(self.analyses) == 1 and study.analyses[1:]:
            shared.append(f"the analysis '{self.analyses[0].label}'")
        return shared

    def series(self) -> list["Slice"]:
        """A part for each run of scenarios that differ in n alone."""

        def all_but_n(entry: Entry[Scenario]) -> tuple[str, int | None]:
            return entry.value.series_label, entry.position if entry.search else None

        runs = groupby(self.scenarios, all_but_n)
        return [replace(self, scenarios=list(same)) for _, same in runs]

    def _axes(self) -> list[list[Any]]:
        return [self.scenarios, self.designs, self.missingness, self.imputation, self.analyses]

    def combinations(self) -> Iterator[tuple[Entry[Any], ...]]:
        return product(*self._axes())

    def indices(self) -> list[int]:
        return [index_of(*entries) for entries in self.combinations()]

    def split(self, **most: int) -> Iterator["Slice"]:
        """Even parts, with at most so many entries on each named axis."""
        parts = [even_parts(getattr(self, axis), size) for axis, size in most.items()]
        return (replace(self, **dict(zip(most, part, strict=True))) for part in product(*parts))

    def with_looks(self) -> "Slice":
        return replace(self, designs=[design for design in self.designs if design.value.stopping])

    def with_few_rates(self, most: int) -> "Slice":
        """If there are more missingness settings, keep the lowest and each pattern's highest."""
        if len(self.missingness) <= most:
            return self
        by_rate = sorted(self.missingness, key=lambda entry: sum(map(sum, entry.value)))
        highest = [line[-1][1] for p in PATTERNS if (line := along(self.missingness, p))]
        kept = {entry.position: entry for entry in [by_rate[0], *highest]}
        if len(kept) == 1:
            kept[by_rate[-1].position] = by_rate[-1]
        return replace(self, missingness=[kept[position] for position in sorted(kept)])

    def within(self, cells: int) -> "Slice":
        """Leave out missingness settings first, then scenarios, and last what is being compared."""
        part = self.with_few_rates(4) if self.size > cells else self
        for axis, least in _GIVEN_UP:
            entries = getattr(part, axis)
            room = max(cells * len(entries) // part.size, least)
            kept = _spread(entries, room) if axis == "scenarios" else entries[:room]
            part = replace(part, **{axis: kept})
        return part


def _spread(items: list[T], most: int) -> list[T]:
    """From the first to the last, since the first few scenarios are often all nulls."""
    count = min(most, len(items))
    return [items[step * (len(items) - 1) // max(count - 1, 1)] for step in range(count)]


def index_of(*entries: Entry[Any]) -> int:
    return sum(entry.offset for entry in entries)


def even_parts(items: list[T], most: int) -> list[list[T]]:
    size = math.ceil(len(items) / math.ceil(len(items) / most)) if items else 1
    return [items[start : start + size] for start in range(0, len(items), size)]


def along(entries: list[Entry[Rates]], pattern: Pattern) -> list[tuple[float, Entry[Rates]]]:
    """The settings that have one rate in the pattern's arms and none elsewhere, by that rate."""
    line = []
    for entry in entries:
        on_success, on_failure = entry.value
        rate = max(on_success)
        control = 0 if pattern == "experimental only" else rate
        others = [0 if pattern == "control only" else rate] * (len(on_success) - 1)
        if on_success == on_failure == (control, *others):
            line.append((rate, entry))
    return sorted(line, key=lambda point: point[0])


def slices(grid: Grid, filters: Filters) -> list[Slice]:
    """The filtered grid, as a slice for each number of arms."""
    study = grid.study
    scenarios = [
        Entry(s.value.scenario, s.label, s.position, s.value.first_cell, s.value.search)
        for s in _entries(grid.truths, lambda truth: _truth_label(study, truth), 0)
    ]
    analyses = _entries(study.analyses, lambda entry: entry.label or "", 1)
    named = answering_to(filters.scenario, [_scenario_names(entry) for entry in scenarios])
    imputation = _entries(study.imputation, lambda entry: entry.label, len(analyses))
    found, stride = [], len(imputation) * len(analyses)
    for arms, settings in sorted(grid.missingness.items()):
        missingness = _entries(settings, partial(missingness_label, study_terms(study)), stride)
        designs = _entries(study.designs, lambda d: d.label, len(missingness) * stride)
        if filters.design is not None:
            labelled = answering_to(filters.design, [_design_names(entry) for entry in designs])
            designs = [entry for entry in designs if entry.position in labelled]
        part = Slice(
            [s for s in scenarios if s.value.arms == arms and s.position in named],
            designs,
            [m for m in missingness if filters.missingness in (None, m.position)],
            [i for i in imputation if filters.imputation in (None, i.position)],
            [a for a in analyses if filters.analysis in (None, a.position)],
        )
        if part.size:
            found.append(part)
    return found


def _truth_label(study: Study, truth: Truth) -> str:
    """A plan's search is about one scenario, so it is no part of any one's label."""
    if study.plan and truth.search:
        return truth.scenario.series_label
    return scenario_label(truth.scenario, truth.search)


def _scenario_names(entry: Entry[Scenario]) -> tuple[str, ...]:
    name = entry.value.name
    return name, entry.label, entry.value.series_label, NUMBERED.sub("", name)


def _design_names(entry: Entry[AnyRule]) -> tuple[str, ...]:
    """A label that several designs were given, or would have had, still finds them all."""
    design = entry.value
    is_default = design.label.startswith(design.default_label.removesuffix(")"))
    shared = design.default_label if is_default and design.stopping else design.label
    return entry.label, design.label, NUMBERED.sub("", design.label), shared


def _entries(values: list[T], label: Callable[[T], str], stride: int) -> list[Entry[T]]:
    """A job that an earlier version stored may have entries with the same label."""
    labels = distinct([label(value) for value in values])
    return [
        Entry(value, text, place, place * stride)
        for place, (value, text) in enumerate(zip(values, labels, strict=True))
    ]
