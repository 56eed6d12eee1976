"""The runs that a study asks for: its cells, and the nulls that calibrate them."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from itertools import chain

from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates, expand
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.scenario import Scenario, ScenarioSeries, difference
from trialbandit.study.request.search import MOST_EFFORT, MOST_TRIES, SizeSearch
from trialbandit.study.request.study import Study


@dataclass(frozen=True)
class Trial:
    """All the settings that shape one simulated trial."""

    scenario: Scenario
    design: AnyRule
    missingness: Rates
    imputation: Imputation
    analysis: Analysis = field(default_factory=Analysis)
    # What calibration found, which a design with looks cannot be simulated without. None if it
    # found no value that serves.
    calibrated_value: float | None = None
    # A null run for calibration, which has random streams of its own.
    is_null: bool = False

    @property
    def waits_for_nulls(self) -> bool:
        return self.analysis.calibrate and self.design.stopping is not None and not self.is_null

    def at_size(self, n: int) -> "Trial":
        return replace(self, scenario=self.scenario.model_copy(update={"n": n}))

    def null(self, success: float) -> "Trial":
        scenario = null_scenario(self.scenario, success, self.analysis.margin)
        return replace(self, scenario=scenario, is_null=True)


@dataclass
class Section:
    """The runs of one scenario: designs × missingness × imputation."""

    # Under a search, its n is only the largest that any design might need.
    scenario: Scenario
    first_run: int
    size: int
    # None in a null section, whose runs are not cells.
    first_cell: int | None
    search: SizeSearch | None = None
    nulls: list["Section"] = field(default_factory=list, repr=False)
    dependants: list["Section"] = field(default_factory=list, repr=False)


class Grid:
    """Numbers a study's runs from 0, and finds each one's settings without listing them all.

    A null section comes just before the first section that it calibrates. A search's section is
    followed by numbers for all the runs that it might need. Stored chunks refer to these numbers,
    so a change in their order needs a new engine version.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.missingness = {
            arms: missingness_settings(study, arms) for arms in {s.arms for s in study.scenarios}
        }
        self.sections: list[Section] = []
        # `patients` is the most that the study could simulate.
        self.runs = self.cells = self.patients = 0
        self._nulls: dict[tuple[float, ...], Section] = {}
        for series in study.scenarios:
            if isinstance(series.n, SizeSearch):
                self._add_search(series, series.n)
            for n in series.sizes:
                self._add_cells(series.at_size(n))

    def _add_cells(self, scenario: Scenario) -> None:
        nulls = []
        for success in null_probabilities(self.study.analysis, scenario):
            key = null_key(scenario, scenario.n, success)
            if key not in self._nulls:
                null = null_scenario(scenario, success, self.study.analysis.margin)
                self._nulls[key] = self._add_section(null, first_cell=None)
            nulls.append(self._nulls[key])
        section = self._add_section(scenario, first_cell=self.cells)
        section.nulls = nulls
        for null_section in nulls:
            null_section.dependants.append(section)

    def _add_search(self, series: ScenarioSeries, search: SizeSearch) -> None:
        largest = [search.largest(design) for design in self.study.designs]
        section = self._add_section(series.at_size(max(largest)), self.cells, search)
        per_try = section.size * (1 + len(null_probabilities(self.study.analysis, series)))
        self.runs += MOST_TRIES * per_try
        replications = MOST_EFFORT * self.study.replications
        self.patients += per_try // len(largest) * sum(largest) * replications

    def _add_section(
        self, scenario: Scenario, first_cell: int | None, search: SizeSearch | None = None
    ) -> Section:
        study = self.study
        size = len(study.designs) * len(self.missingness[scenario.arms]) * len(study.imputation)
        self.sections.append(Section(scenario, self.runs, size, first_cell, search))
        self.runs += size
        self.cells += 0 if first_cell is None else size
        self.patients += 0 if search else size * scenario.n * study.replications
        return self.sections[-1]

    def locate(self, run: int) -> tuple[Section, int]:
        """A run's section, and the place in it of the run, or of the search that it is part of."""
        section = self.sections[bisect_right(self.sections, run, key=lambda s: s.first_run) - 1]
        return section, (run - section.first_run) % section.size

    def after(self, section: Section) -> int:
        """The first number beyond a section's runs, and beyond those of its searches."""
        following = bisect_right(self.sections, section.first_run, key=lambda s: s.first_run)
        return self.sections[following].first_run if following < len(self.sections) else self.runs

    def trial(self, run: int) -> Trial:
        section, offset = self.locate(run)
        rates = self.missingness[section.scenario.arms]
        offset, imputation = divmod(offset, len(self.study.imputation))
        design, missingness = divmod(offset, len(rates))
        return Trial(
            section.scenario,
            self.study.designs[design],
            rates[missingness],
            self.study.imputation[imputation],
            self.study.analysis,
            is_null=section.first_cell is None,
        )

    def cell_index(self, run: int) -> int | None:
        """The cell that a run gives, or None for a null run."""
        section, offset = self.locate(run)
        return None if section.first_cell is None else section.first_cell + offset

    def nulls(self, run: int) -> list[int]:
        """The null runs that calibrate this run."""
        section, offset = self.locate(run)
        return [null.first_run + offset for null in section.nulls]

    def dependants(self, run: int) -> list[int]:
        """The cells that need this run, each by the number of its own run."""
        section, offset = self.locate(run)
        return [dependant.first_run + offset for dependant in section.dependants or [section]]


def missingness_settings(study: Study, arms: int) -> list[Rates]:
    """The study's missingness entries spelt out, keeping the first of any repeats."""
    return list(dict.fromkeys(chain.from_iterable(expand(e, arms) for e in study.missingness)))


def null_key(scenario: ScenarioSeries, n: int, success: float) -> tuple[float, ...]:
    """Scenarios whose nulls have the same key share those runs."""
    return success, scenario.arms, n, scenario.delay, scenario.drift


def null_probabilities(analysis: Analysis, scenario: ScenarioSeries) -> list[float]:
    """The control's success probability in each null that calibrates a scenario."""
    if not analysis.calibrate:
        return []
    return list(dict.fromkeys(analysis.null_success or scenario.success[:1]))


def null_scenario(scenario: Scenario, control: float, margin: float) -> Scenario:
    success = [control, *[max(difference(control, margin), 0.0)] * (scenario.arms - 1)]
    return scenario.model_copy(update={"success": success, "failure": None})
