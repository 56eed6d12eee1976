"""The few numbers of each cell that findings rest on."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar

from trialbandit.report.findings.chance import FEWEST_REPLICATIONS, average, threshold
from trialbandit.report.findings.places import Candidate, Place, Setting, in_effect
from trialbandit.report.presenting.measures import POWER, SIZE, TYPE_ONE_ERROR, CellJson, Measure
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.slices import Entry, Slice, slices
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.study import Study

P_STAR, P_BEST, REGRET = Measure("p_star"), Measure("p_best"), Measure("regret")
FUTILITY, EQUIVALENCE = Measure("futility"), Measure("equivalence")
_OF_ARMS = ("allocated", "bias", "effect_bias", "coverage", "dropped", "rejection")
# A size that a search tried says something about a rise in power if it is at most this part of n.
_CLEARLY_SMALLER = 0.9

T = TypeVar("T")


class Reading(NamedTuple):
    """A metric in one cell, or its mean over several."""

    measure: Measure
    places: tuple[Place, ...]
    value: Estimate

    @property
    def place(self) -> Place:
        return self.places[0]


class Tried(NamedTuple):
    n: int
    power: Estimate


class Found(NamedTuple):
    """What a search found. Under a plan, that was in the planning cell."""

    reached: bool
    low: int
    high: int
    final: Tried
    # The largest size that it tried clearly below that.
    smaller: Tried | None


class Calibrated(NamedTuple):
    # Infinite if none serves.
    value: Estimate
    # In the null that set it.
    rejection: Estimate


class Crossing(NamedTuple):
    """An interim look, counted from 1, whose efficacy bound lies under its futility bound."""

    look: int
    efficacy: float
    futility: float


class Looks(NamedTuple):
    """Shares of a cell's trials, from its interim looks."""

    # A full arm that is judged and just closes is not counted, since cells do not say when.
    end_early: float
    # With every arm dropped while it was recruiting. A lower limit if `drops_full_arms`.
    end_futile: float
    # A full arm is judged by the final bounds, at whichever look.
    drops_full_arms: bool
    # Times that an arm stops recruiting for expected success, per trial.
    expect_success: float
    # How often the arm that fills least often does so.
    least_full: float
    has_final_futility: bool
    crossing: Crossing | None


class Evidence:
    def __init__(self, grid: Grid, cells: Iterable[CellJson]) -> None:
        self.study = grid.study
        self.parts = {part.arms: part for part in slices(grid, Filters())}
        self.settings = sorted(
            (setting for part in self.parts.values() for setting in _settings(part)),
            key=lambda setting: setting.scenario.offset,
        )
        # The least bias that matters, by a scenario's position.
        self.material_bias = {
            one.scenario.position: terms_of(one.scenario.value).material_bias
            for one in self.settings
        }
        kept = {arms: _kept(self.study, arms) for arms in self.parts}
        # A mean and an error for each cell.
        self._numbers = {m: array("d", [math.nan]) * (2 * grid.cells) for m in kept[max(kept)]}
        columns = {arms: [(m, self._numbers[m]) for m in kept[arms]] for arms in kept}
        self._n = array("q", [0]) * grid.cells
        # These go by a cell's index.
        self.found: dict[int, Found] = {}
        self.calibrated: dict[int, Calibrated] = {}
        self.looks: dict[int, Looks] = {}
        # Cells that should have the metric, but were stored before it existed.
        self.unstored: dict[Measure, set[int]] = {POWER: set(), TYPE_ONE_ERROR: set()}
        for cell in cells:
            self._read(cell, columns[len(cell["arms"])])
        # Where alpha is for each comparison, the type I error that findings read is the highest
        # comparison's. These are the rates at which any rejects wrongly there.
        self.family_wise: list[Reading] = []
        if any(analysis.multiplicity == "none" for analysis in self.study.analyses):
            self._read_by_comparison()

    def _read_by_comparison(self) -> None:
        places = (place for place in self.places() if place.has_alpha_for_each)
        self.family_wise = self.readings(TYPE_ONE_ERROR, places)
        for place in (one.place for one in self.family_wise):
            rates = (self.of(Measure("rejection", arm), place) for arm in place.idle_arms)
            at = 2 * place.cell
            self._numbers[TYPE_ONE_ERROR][at : at + 2] = array("d", max(rates))

    def _read(self, cell: CellJson, columns: list[tuple[Measure, "array[float]"]]) -> None:
        index = cell["index"]
        self._n[index] = cell["scenario"]["n"]
        if cell.get("search"):
            self.found[index] = _found(cell)
        if cell.get("calibration"):
            self.calibrated[index] = _calibrated(cell)
        if cell.get("looks"):
            self.looks[index] = _looks(cell)
        for measure, numbers in columns:
            metric = measure.summary(cell)
            if metric is None and measure in self.unstored:
                self.unstored[measure].add(index)
            elif metric and metric["mean"] is not None:
                numbers[2 * index] = metric["mean"]
                if metric.get("n", 0) >= FEWEST_REPLICATIONS:
                    numbers[2 * index + 1] = metric["mcse"]

    def of(self, measure: Measure, place: Place) -> Estimate:
        """An error that is unknown, or rests on too few replications, is NaN."""
        numbers, at = self._numbers[measure], 2 * place.cell
        return Estimate(numbers[at], numbers[at + 1])

    def read(self, measure: Measure, *places: Place) -> Reading:
        if len(places) == 1:
            return Reading(measure, places, self.of(measure, places[0]))
        return Reading(measure, places, average(self.of(measure, place) for place in places))

    def readings(self, measure: Measure, places: Iterable[Place]) -> list[Reading]:
        """In those of the places that have the metric."""
        return [one for place in places if (one := self.read(measure, place)).value.is_known]

    def materiality(self, bias: Reading) -> float:
        """Its size as a multiple of a material one, so that units do not decide which is worst."""
        return abs(bias.value.mean) / self.material_bias[bias.place.scenario.position]

    def n(self, place: Place) -> int:
        return self._n[place.cell]

    def places(self) -> Iterator[Place]:
        return (Place(*entries) for part in self.parts.values() for entries in part.combinations())

    def at(self, cells: set[int]) -> Iterator[Place]:
        return (place for place in self.places() if place.cell in cells)

    def part(self, place: Place) -> Slice:
        return self.parts[place.scenario.value.arms]

    def with_concurrent_controls(self, place: Place) -> Place | None:
        """The same cell under an analysis that differs only in having those, if there is one."""

        def settings(place: Place) -> object:
            return place.analysis.value.model_dump(exclude={"label", "controls"})

        analyses = (one for one in self.part(place).analyses if one.value.controls != "all")
        others = (place._replace(analysis=one) for one in analyses)
        return next((one for one in others if settings(one) == settings(place)), None)

    def finds_own_n(self, place: Place) -> bool:
        return bool(place.scenario.search) and self.study.plan is None

    @cached_property
    def planned(self) -> Setting | None:
        plan = self.study.plan
        return self.settings[plan.position(self.study.scenarios)] if plan else None

    @cached_property
    def planned_rates(self) -> Entry[Rates] | None:
        """The plan's missingness, if that is among the study's."""
        entries = self.planned.part.missingness if self.planned else []
        planned = in_effect(self.study.planned_missingness) if entries else None
        return next((one for one in entries if in_effect(one.value) == planned), None)

    def is_planning(self, place: Place) -> bool:
        """Whether it has the scenario and the missingness that the plan is for."""
        if self.planned is None or place.scenario is not self.planned.scenario:
            return False
        return place.missingness is self.planned_rates

    def threshold(self, comparisons: int) -> float:
        return threshold(comparisons, self.study.replications)

    def share(self, value: float) -> Estimate:
        """A share of a cell's trials, with its binomial error."""
        trials = self.study.replications
        variance = max(value * (1 - value), 0) / trials
        return Estimate(value, math.sqrt(variance) if trials >= FEWEST_REPLICATIONS else math.nan)


def _estimate(mean: float, mcse: float | None) -> Estimate:
    return Estimate(mean, math.nan if mcse is None else mcse)


def _found(cell: CellJson) -> Found:
    search, n = cell["search"], cell["scenario"]["n"]
    tried = [Tried(one["n"], _estimate(one["power"], one["mcse"])) for one in search["tried"]]
    smaller = [one for one in tried if one.n <= _CLEARLY_SMALLER * n]
    final = next(one for one in tried if one.n == n)
    low, high = search["n_low"] or n, search["n_high"] or n
    return Found(search["reached"], low, high, final, smaller[-1] if smaller else None)


def _calibrated(cell: CellJson) -> Calibrated:
    value, calibration = cell["analysis"]["critical_value"], cell["calibration"]
    return Calibrated(
        _estimate(math.inf if value is None else value, calibration.get("critical_value_mcse")),
        _estimate(calibration["rejection"]["mean"], calibration["rejection"]["mcse"]),
    )


def _looks(cell: CellJson) -> Looks:
    *interim, final = cell["looks"]

    def total(name: str) -> float:
        return math.fsum(look[name]["mean"] for look in interim if look.get(name))

    futile, has_final_futility = total("futility"), final["futility_z"] is not None
    early = futile + total("efficacy") + total("equivalence")
    full = [arm["full"]["mean"] for arm in cell["arms"] if arm.get("full")]
    drops_full_arms = has_final_futility and any(full)
    bounds = ((look["efficacy_z"], look["futility_z"]) for look in interim)
    crossings = (
        Crossing(number, high, low)
        for number, (high, low) in enumerate(bounds, start=1)
        if high is not None and low is not None and high < low
    )
    return Looks(
        end_early=early,
        end_futile=max(futile - math.fsum(full), 0) if drops_full_arms else futile,
        drops_full_arms=drops_full_arms,
        expect_success=total("expected_success"),
        least_full=min(full, default=0),
        has_final_futility=has_final_futility,
        crossing=next(crossings, None),
    )


def _kept(study: Study, arms: int) -> list[Measure]:
    of_trial = [POWER, TYPE_ONE_ERROR, SIZE, FUTILITY, P_STAR, P_BEST, REGRET]
    names = list(_OF_ARMS)
    if any(design.seeks_best for design in study.designs):
        names.append("leader")
    if any(design.stopping and design.stopping.equivalence for design in study.designs):
        of_trial.append(EQUIVALENCE)
        names.append("equivalent")
    return of_trial + [Measure(name, arm) for arm in range(arms) for name in names]


def _settings(part: Slice) -> Iterator[Setting]:
    by_amount = sorted(part.missingness, key=lambda entry: sum(map(sum, entry.value)))
    imputation = min(part.imputation, key=lambda entry: entry.value.method != "none")
    return (Setting(s, part, by_amount[0], by_amount[-1], imputation) for s in part.scenarios)


def worst_of_each(
    items: Iterable[T], place: Callable[[T], Place], badness: Callable[[T], float]
) -> list[T]:
    """The worst item of each design under each analysis, the worst of all first."""
    worst: dict[Candidate, T] = {}
    for item in sorted(items, key=badness, reverse=True):
        worst.setdefault(place(item).candidate, item)
    return list(worst.values())


def highest_of_each(readings: Iterable[Reading]) -> list[Reading]:
    return worst_of_each(readings, lambda one: one.place, lambda one: one.value.mean)


def one_of_each(places: Iterable[Place]) -> list[Place]:
    """The first place of each design under each analysis."""
    return worst_of_each(places, lambda place: place, lambda place: 0)


def series(evidence: Evidence) -> list[list[Setting]]:
    """The scenarios, with those that differ in n alone together and in rising order of it."""
    found: dict[object, list[Setting]] = {}
    for setting in evidence.settings:
        entry = setting.scenario
        key = entry.position if entry.search else entry.value.series_label
        found.setdefault(key, []).append(setting)
    return [sorted(same, key=lambda s: s.scenario.value.n) for same in found.values()]
