"""The runs that a study asks for: its cells, and the nulls that calibrate them."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from trialbandit.request.design import AnyRule
from trialbandit.request.imputation import Imputation
from trialbandit.request.missingness import Rates, expand
from trialbandit.request.scenario import Scenario, ScenarioSeries
from trialbandit.request.study import Study


@dataclass(frozen=True)
class Trial:
    """All the settings that shape one simulated trial."""

    scenario: Scenario
    design: AnyRule
    missingness: Rates
    imputation: Imputation
    # A null run for calibration, which has random streams of its own.
    is_null: bool = False


@dataclass
class Section:
    """The runs of one scenario: designs × missingness × imputation."""

    scenario: Scenario
    first_run: int
    size: int
    # None in a null section, whose runs are not cells.
    first_cell: int | None
    nulls: list["Section"] = field(default_factory=list, repr=False)
    dependants: list["Section"] = field(default_factory=list, repr=False)


class Grid:
    """Numbers a study's runs from 0, and finds each one's settings without listing them all.

    A null section comes just before the first section that it calibrates. Stored chunks refer to
    these numbers, so a change in their order needs a new engine version.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.missingness = {
            arms: missingness_settings(study, arms) for arms in {s.arms for s in study.scenarios}
        }
        self.sections: list[Section] = []
        self.runs = self.cells = self.patients = 0
        nulls: dict[tuple[float, ...], Section] = {}
        for scenario in scenarios(study):
            mine = []
            for success in null_probabilities(study, scenario.success[0]):
                key = null_key(scenario, scenario.n, success)
                if key not in nulls:
                    null = scenario.model_copy(update={"success": [success] * scenario.arms})
                    nulls[key] = self._add_section(null, first_cell=None)
                mine.append(nulls[key])
            section = self._add_section(scenario, first_cell=self.cells)
            self.cells += section.size
            section.nulls = mine
            for null_section in mine:
                null_section.dependants.append(section)

    def _add_section(self, scenario: Scenario, first_cell: int | None) -> Section:
        study = self.study
        size = len(study.designs) * len(self.missingness[scenario.arms]) * len(study.imputation)
        self.sections.append(Section(scenario, self.runs, size, first_cell))
        self.runs += size
        self.patients += size * scenario.n * study.replications
        return self.sections[-1]

    def _locate(self, run: int) -> tuple[Section, int]:
        section = self.sections[bisect_right(self.sections, run, key=lambda s: s.first_run) - 1]
        return section, run - section.first_run

    def trial(self, run: int) -> Trial:
        section, offset = self._locate(run)
        rates = self.missingness[section.scenario.arms]
        offset, imputation = divmod(offset, len(self.study.imputation))
        design, missingness = divmod(offset, len(rates))
        return Trial(
            section.scenario,
            self.study.designs[design],
            rates[missingness],
            self.study.imputation[imputation],
            is_null=section.first_cell is None,
        )

    def cell_index(self, run: int) -> int | None:
        """The cell that a run gives, or None for a null run."""
        section, offset = self._locate(run)
        return None if section.first_cell is None else section.first_cell + offset

    def nulls(self, run: int) -> list[int]:
        """The null runs that calibrate this run."""
        section, offset = self._locate(run)
        return [null.first_run + offset for null in section.nulls]

    def dependants(self, run: int) -> list[int]:
        """The runs that this null run calibrates."""
        section, offset = self._locate(run)
        return [dependant.first_run + offset for dependant in section.dependants]


def scenarios(study: Study) -> Iterator[Scenario]:
    """The study's scenarios, with one for each value in a list of sizes."""
    for series in study.scenarios:
        for n in series.sizes:
            yield Scenario.model_construct(**{**dict(series), "n": n})


def missingness_settings(study: Study, arms: int) -> list[Rates]:
    """The study's missingness entries spelt out, keeping the first of any repeats."""
    return list(dict.fromkeys(chain.from_iterable(expand(e, arms) for e in study.missingness)))


def null_key(scenario: ScenarioSeries, n: int, success: float) -> tuple[float, ...]:
    """Scenarios whose nulls have the same key share those runs."""
    return success, scenario.arms, n, scenario.delay, scenario.drift


def null_probabilities(study: Study, control: float) -> list[float]:
    if not study.analysis.calibrate:
        return []
    return list(dict.fromkeys(study.analysis.null_success or [control]))
