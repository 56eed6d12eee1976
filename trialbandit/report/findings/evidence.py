"""The few numbers of each cell that findings rest on, and how a finding names a cell."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from trialbandit.report.findings.chance import FEWEST_REPLICATIONS, threshold
from trialbandit.report.presenting.measures import POWER, SIZE, TYPE_ONE_ERROR, CellJson, Measure
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.report.presenting.slices import Entry, Slice, slices
from trialbandit.report.presenting.vocabulary import imputation_phrase, missingness_phrase
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates, loses_outcomes
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.results.finding import Finding, FindingKind, Level

P_STAR, P_BEST, REGRET = Measure("p_star"), Measure("p_best"), Measure("regret")
_OF_ARMS = ("allocated", "bias", "effect_bias", "coverage")
_MOST_CELLS = 200
# A sentence names this many designs, and counts the rest.
MOST_NAMED = 15

T = TypeVar("T")


class Place(NamedTuple):
    """A cell's place in the grid."""

    scenario: Entry[Scenario]
    design: Entry[AnyRule]
    missingness: Entry[Rates]
    imputation: Entry[Imputation]

    @property
    def cell(self) -> int:
        scenario, design, missingness, imputation = self
        return scenario.offset + design.offset + missingness.offset + imputation.offset

    @property
    def who(self) -> str:
        """The design's label, in quotes if a sentence could not show where it ends."""
        label = self.design.label
        return label if re.fullmatch(r"[^\s,]+( \(.*\))?", label) else f"'{label}'"


@dataclass(frozen=True)
class Setting:
    """A scenario, with the entries of the other three axes that go with its number of arms."""

    scenario: Entry[Scenario]
    part: Slice
    # What designs are compared under: the least missingness, and no imputation if that is listed.
    least_missing: Entry[Rates]
    most_missing: Entry[Rates]
    imputation: Entry[Imputation]

    def places(self, missingness: Entry[Rates] | None = None) -> list[Place]:
        """A place for each design."""
        rates = missingness or self.least_missing
        return [Place(self.scenario, d, rates, self.imputation) for d in self.part.designs]


class Evidence:
    def __init__(self, grid: Grid, cells: Iterable[CellJson]) -> None:
        self.study = grid.study
        self._parts = [_briefly_named(part) for part in slices(grid, Filters())]
        self.settings = sorted(
            (setting for part in self._parts for setting in _settings(part)),
            key=lambda setting: setting.scenario.offset,
        )
        self._series = Counter(name for name, _ in {_series(s.scenario) for s in self.settings})
        self._sizes = Counter(_series(setting.scenario) for setting in self.settings)
        kept = {part.arms: _kept(part.arms) for part in self._parts}
        # A mean and an error for each cell.
        self._numbers = {m: array("d", [math.nan]) * (2 * grid.cells) for m in kept[max(kept)]}
        columns = {arms: [(m, self._numbers[m]) for m in kept[arms]] for arms in kept}
        self._n = array("q", [0]) * grid.cells
        self._searches: dict[int, dict[str, Any]] = {}
        # Cells that should have the metric, but were stored before it existed.
        self.unstored: dict[Measure, set[int]] = {POWER: set(), TYPE_ONE_ERROR: set()}
        for cell in cells:
            self._read(cell, columns[len(cell["arms"])])

    def _read(self, cell: CellJson, columns: list[tuple[Measure, "array[float]"]]) -> None:
        index = cell["index"]
        self._n[index] = cell["scenario"]["n"]
        if search := cell.get("search"):
            self._searches[index] = {key: search[key] for key in ("reached", "n_low", "n_high")}
        for measure, numbers in columns:
            metric = measure.summary(cell)
            if metric is None and measure.arm is None:
                self.unstored[measure].add(index)
            elif metric and metric["mean"] is not None:
                numbers[2 * index] = metric["mean"]
                if metric.get("n", 0) >= FEWEST_REPLICATIONS:
                    numbers[2 * index + 1] = metric["mcse"]

    def of(self, measure: Measure, place: Place) -> Estimate:
        """An error that is unknown, or rests on too few replications, is NaN."""
        numbers, at = self._numbers[measure], 2 * place.cell
        return Estimate(numbers[at], numbers[at + 1])

    def n(self, place: Place) -> int:
        return self._n[place.cell]

    def search(self, place: Place) -> dict[str, Any]:
        return self._searches[place.cell]

    def places(self) -> Iterator[Place]:
        return (Place(*entries[:4]) for part in self._parts for entries in part.combinations())

    def at(self, cells: set[int]) -> Iterator[Place]:
        return (place for place in self.places() if place.cell in cells)

    def threshold(self, comparisons: int) -> float:
        return threshold(comparisons, self.study.replications)

    def scenario_name(self, scenario: Entry[Scenario], with_size: bool = True) -> str:
        """As much of its label as tells it from the others."""
        value = scenario.value
        name = value.name if self._series[value.name] == 1 else value.series_label
        sized = with_size and self._sizes[_series(scenario)] > 1 and not scenario.search
        return f"'{name}'" + f" at n = {value.n}" * sized

    def conditions(self, place: Place) -> str:
        """Its missingness and imputation, where the study has a choice of them: " with ..."."""
        part = next(part for part in self._parts if part.arms == place.scenario.value.arms)
        words = []
        if len(part.missingness) > 1:
            words.append(missingness_phrase(self.study, place.missingness.value))
        if len(part.imputation) > 1 and loses_outcomes(place.missingness.value):
            words.append(imputation_phrase(place.imputation.value))
        joint = ", and " if words and " and " in words[0] else " and "
        return f" with {joint.join(words)}" if words else ""

    def given(self, place: Place) -> str:
        """The same, to open a sentence."""
        return self.conditions(place).replace(" with", "With", 1)

    def where(self, place: Place) -> str:
        return f"in {self.scenario_name(place.scenario)}{self.conditions(place)}"

    def worst_seen(self, place: Place) -> str:
        """A sentence, unless a design has only the one cell."""
        has_choice = len(self._n) > len(self.study.designs)
        return f"The worst seen is {self.where(place)}." * has_choice


def _briefly_named(part: Slice) -> Slice:
    """A lone design needs no list of settings to tell it from others."""
    design, *others = part.designs
    if others or not design.label.startswith(f"{design.value.rule} ("):
        return part
    return replace(part, designs=[replace(design, label=design.value.rule)])


def _series(scenario: Entry[Scenario]) -> tuple[str, str]:
    return scenario.value.name, scenario.value.series_label


def _kept(arms: int) -> list[Measure]:
    of_arms = [Measure(name, arm) for arm in range(arms) for name in _OF_ARMS]
    return [POWER, TYPE_ONE_ERROR, SIZE, P_STAR, P_BEST, REGRET, *of_arms]


def _settings(part: Slice) -> Iterator[Setting]:
    by_amount = sorted(part.missingness, key=lambda entry: sum(map(sum, entry.value)))
    imputation = min(part.imputation, key=lambda entry: entry.value.method != "none")
    return (Setting(s, part, by_amount[0], by_amount[-1], imputation) for s in part.scenarios)


def worst_of_each(
    items: Iterable[T], place: Callable[[T], Place], badness: Callable[[T], float]
) -> list[T]:
    """Each design's worst item, the worst of all first."""
    worst: dict[int, T] = {}
    for item in sorted(items, key=badness, reverse=True):
        worst.setdefault(place(item).design.position, item)
    return list(worst.values())


def finding(
    kind: FindingKind, level: Level, sentences: Iterable[str], *places: Iterable[Place]
) -> Finding:
    cells = dict.fromkeys(place.cell for some in places for place in islice(some, _MOST_CELLS))
    text = " ".join(filter(None, sentences))
    return Finding(kind=kind, level=level, text=text, cells=list(cells)[:_MOST_CELLS])
