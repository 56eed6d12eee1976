"""The runs that a study asks for: its cells, the nulls that calibrate them, and its plan."""

from bisect import bisect_right
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from trialbandit.study.request.missingness import Rates, settings_of
from trialbandit.study.request.scenario import Scenario, ScenarioSeries
from trialbandit.study.request.search import MOST_EFFORT, MOST_TRIES, SizeSearch
from trialbandit.study.request.study import Study
from trialbandit.study.request.trial import Trial, null_key, null_scenario


class Truth(NamedTuple):
    """One scenario at one size: an entry on the grid's first axis."""

    # Where n is to be found, its own is only the largest that any design might need.
    scenario: Scenario
    # The search that finds its n. Under a plan, that is the search in the plan's scenario.
    search: SizeSearch | None
    first_cell: int


class Within(NamedTuple):
    """A run's positions on the axes that a section spans."""

    design: int
    missingness: int
    imputation: int


@dataclass
class Section:
    """The runs of one scenario under one analysis: designs × missingness × imputation."""

    scenario: Scenario
    analysis: int
    missingness: list[Rates]
    first_run: int
    size: int
    # None if its runs are not cells, but nulls or a plan's planning cells.
    first_cell: int | None = None
    is_null: bool = False
    # Set if its runs find their own n.
    search: SizeSearch | None = None
    nulls: list["Section"] = field(default_factory=list, repr=False)
    # The sections that a null section calibrates, or whose designs a planning section fixes.
    dependants: list["Section"] = field(default_factory=list, repr=False)
    # The section of planning cells that fixes this one's designs.
    planning: "Section | None" = field(default=None, repr=False)

    @property
    def is_planning(self) -> bool:
        return self.first_cell is None and not self.is_null


class Grid:
    """Numbers a study's runs from 0, and finds each one's settings without listing them all.

    A null section comes just before the first section that it calibrates, and a plan's sections
    before all others. A search's section is followed by numbers for all the runs that it might
    need. Stored chunks refer to these numbers, so a change in their order needs a new engine
    version.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.missingness = {
            arms: settings_of(study.missingness, arms) for arms in {s.arms for s in study.scenarios}
        }
        self.truths: list[Truth] = []
        self.sections: list[Section] = []
        # `patients` is what the limits count: every trial at its largest size, and a search as
        # MOST_EFFORT cells.
        self.runs = self.cells = self.patients = 0
        self._nulls: dict[Hashable, Section] = {}
        self._calibrated = [design for design in study.designs if design.critical_value is None]
        self._planning: list[Section] = []
        if planned := study.planned_scenario:
            [scenario], rates = self._at_each_size(planned), [study.planned_missingness]
            for analysis in range(len(study.analyses)):
                self._planning.append(self._add(scenario, analysis, rates, planned.search))
        for series in study.scenarios:
            for scenario in self._at_each_size(series):
                self._add_truth(Truth(scenario, series.search, self.cells))

    def _at_each_size(self, series: ScenarioSeries) -> list[Scenario]:
        if series.search:
            return [series.at_size(max(map(series.search.largest, self.study.designs)))]
        return [series.at_size(n) for n in series.sizes]

    def _add_truth(self, truth: Truth) -> None:
        self.truths.append(truth)
        scenario, rates = truth.scenario, self.missingness[truth.scenario.arms]
        for analysis in range(len(self.study.analyses)):
            if self._planning:
                section = self._new_section(scenario, analysis, rates)
                section.planning = self._planning[analysis]
                section.planning.dependants.append(section)
            else:
                section = self._add(scenario, analysis, rates, truth.search)
            section.first_cell = truth.first_cell + analysis
            self.cells += section.size
            if not section.search:
                self.patients += self._patients(section, truth.search)

    def _add(
        self, scenario: Scenario, analysis: int, rates: list[Rates], search: SizeSearch | None
    ) -> Section:
        """A section that does its own calibrating and searching."""
        if search:
            section = self._new_section(scenario, analysis, rates)
            section.search = search
            per_try = 1 + self.count_nulls(section)
            self.runs += MOST_TRIES * per_try * section.size
            self.patients += MOST_EFFORT * per_try * self._patients(section, search)
            return section
        controls = scenario.outcome.null_levels(self.study.analyses[analysis])
        nulls = [self._null_section(scenario, analysis, rates, level) for level in controls]
        section = self._new_section(scenario, analysis, rates)
        section.nulls = nulls
        for null in nulls:
            null.dependants.append(section)
        return section

    def count_nulls(self, section: Section) -> int:
        """Those that calibrate each of its runs."""
        analysis = self.study.analyses[section.analysis]
        settings = len(settings_of(analysis.null_missingness or [0.0], section.scenario.arms))
        return settings * len(section.scenario.outcome.null_levels(analysis))

    def _null_section(
        self, scenario: Scenario, position: int, rates: list[Rates], level: float
    ) -> Section:
        key = position, null_key(scenario, scenario.n, level)
        if key not in self._nulls:
            analysis = self.study.analyses[position]
            if analysis.null_missingness:
                rates = settings_of(analysis.null_missingness, scenario.arms)
            null = null_scenario(scenario, level, analysis.tested_difference)
            self._nulls[key] = section = self._new_section(null, position, rates)
            section.is_null = True
            all_designs = self._patients(section, None)
            self.patients += all_designs // len(self.study.designs) * len(self._calibrated)
        return self._nulls[key]

    def _new_section(self, scenario: Scenario, analysis: int, rates: list[Rates]) -> Section:
        size = len(self.study.designs) * len(rates) * len(self.study.imputation)
        self.sections.append(Section(scenario, analysis, rates, self.runs, size))
        self.runs += size
        return self.sections[-1]

    def _patients(self, section: Section, search: SizeSearch | None) -> int:
        designs = self.study.designs
        sizes = sum(map(search.largest, designs)) if search else section.scenario.n * len(designs)
        return section.size // len(designs) * sizes * self.study.replications

    def locate(self, run: int) -> tuple[Section, int]:
        """A run's section, and the place in it of the run, or of the search that it is part of."""
        section = self.sections[bisect_right(self.sections, run, key=lambda s: s.first_run) - 1]
        return section, (run - section.first_run) % section.size

    def after(self, section: Section) -> int:
        """The first number beyond a section's runs, and beyond those of its searches."""
        following = bisect_right(self.sections, section.first_run, key=lambda s: s.first_run)
        return self.sections[following].first_run if following < len(self.sections) else self.runs

    def within(self, run: int) -> tuple[Section, Within]:
        section, offset = self.locate(run)
        offset, imputation = divmod(offset, len(self.study.imputation))
        return section, Within(*divmod(offset, len(section.missingness)), imputation)

    def _run(self, section: Section, at: Within) -> int:
        offset = at.design * len(section.missingness) + at.missingness
        return section.first_run + offset * len(self.study.imputation) + at.imputation

    def _at_each_missingness(self, section: Section, at: Within) -> list[int]:
        positions = range(len(section.missingness))
        return [self._run(section, at._replace(missingness=position)) for position in positions]

    def trial(self, run: int) -> Trial:
        section, at = self.within(run)
        return Trial(
            section.scenario,
            self.study.designs[at.design],
            section.missingness[at.missingness],
            self.study.imputation[at.imputation],
            self.study.analyses[section.analysis],
            is_null=section.is_null,
        )

    def cell_index(self, run: int) -> int | None:
        """The cell that a run gives, or None for a null run or a planning cell."""
        section, offset = self.locate(run)
        if section.first_cell is None:
            return None
        return section.first_cell + offset * len(self.study.analyses)

    def shares_nulls_across_missingness(self, section: Section) -> bool:
        return bool(self.study.analyses[section.analysis].null_missingness)

    def _matching(self, run: int, section: Section, others: list[Section]) -> list[int]:
        _, at = self.within(run)
        if self.shares_nulls_across_missingness(section):
            return [number for other in others for number in self._at_each_missingness(other, at)]
        return [self._run(other, at) for other in others]

    def nulls(self, run: int) -> list[int]:
        """The listed null runs that calibrate this run, in the order of its trial's `nulls`."""
        section, at = self.within(run)
        if self.study.designs[at.design].critical_value is not None:
            return []
        return self._matching(run, section, section.nulls)

    def dependants(self, run: int) -> list[int]:
        """The cells or planning cells that need this run, each by the number of its own run."""
        section, offset = self.locate(run)
        if section.is_null:
            return self._matching(run, section, section.dependants)
        return [section.first_run + offset]

    def planning_cell(self, run: int) -> int | None:
        """The one that a cell must wait for, to learn its n or its critical value."""
        section, at = self.within(run)
        if section.planning and (section.planning.search or self.trial(run).analysis.calibrate):
            return self._run(section.planning, at._replace(missingness=0))
        return None

    def planned_cells(self, planning_cell: int) -> list[int]:
        """The cells that wait for it."""
        planning, at = self.within(planning_cell)
        sections = planning.dependants
        return [run for section in sections for run in self._at_each_missingness(section, at)]

    def starts_at_once(self, run: int) -> bool:
        """Whether it is needed, and its settings are known before anything has been simulated."""
        section, trial = self.locate(run)[0], self.trial(run)
        if section.is_null:
            return trial.analysis.calibrate
        if section.search or section.is_planning:
            return False
        return self.planning_cell(run) is None and not trial.waits_for_nulls
