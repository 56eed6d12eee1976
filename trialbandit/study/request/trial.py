"""The settings of one simulated trial, and the nulls that calibrate it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates, settings_of
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.scenario import Scenario, ScenarioSeries

AnyScenario = TypeVar("AnyScenario", bound=ScenarioSeries)


class Null(NamedTuple):
    """A trial in which no arm works: the control's level, and what goes missing."""

    level: float
    missingness: Rates


@dataclass(frozen=True)
class Trial:
    """All the settings that shape one simulated trial."""

    scenario: Scenario
    design: AnyRule
    missingness: Rates
    imputation: Imputation
    # With the design's own critical value, if it has one.
    analysis: Analysis = field(default_factory=Analysis)
    # What calibration found, which a design with looks cannot be simulated without. None if it
    # found no value that serves.
    calibrated_value: float | None = None
    # A null run for calibration, which has random streams of its own.
    is_null: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "analysis", self.design.applied(self.analysis))

    @cached_property
    def outcome(self) -> Outcome:
        """Its scenario's, which the engine asks about many times for each run."""
        return self.scenario.outcome

    @property
    def waits_for_nulls(self) -> bool:
        return self.analysis.calibrate and self.design.stopping is not None and not self.is_null

    @property
    def critical_value(self) -> float | None:
        """The one that was given or calibrated. None if there is neither, or none that serves."""
        value = self.calibrated_value if self.analysis.calibrate else self.analysis.critical_value
        return None if value == math.inf else value

    def at_size(self, n: int) -> "Trial":
        return replace(self, scenario=self.scenario.model_copy(update={"n": n}))

    def fixed_at(self, calibrated_value: float | None) -> "Trial":
        """As if a calibration's result had been written into the study."""
        if not self.analysis.calibrate:
            return self
        value = math.inf if calibrated_value is None else calibrated_value
        return replace(self, analysis=self.analysis.with_critical_value(value))

    def nulls(self) -> list[Null]:
        """Calibration takes the worst of these."""
        entries = self.analysis.null_missingness
        settings = settings_of(entries, self.scenario.arms) if entries else [self.missingness]
        controls = self.scenario.outcome.null_levels(self.analysis)
        return [Null(level, rates) for level in controls for rates in settings]

    def under(self, null: Null) -> "Trial":
        scenario = null_scenario(self.scenario, null.level, self.analysis.tested_difference)
        return replace(self, scenario=scenario, missingness=null.missingness, is_null=True)


def null_scenario(scenario: AnyScenario, level: float, gain: float) -> AnyScenario:
    return scenario.model_copy(update=scenario.outcome.null(level, gain))


def null_key(scenario: ScenarioSeries, n: int, level: float) -> Hashable:
    """Scenarios whose nulls have the same key share those runs.

    It has every setting of the null but its names, so a new one cannot be forgotten.
    """
    null = vars(scenario) | scenario.outcome.null(level, 0.0)
    return n, repr([value for key, value in null.items() if key not in ("name", "unit", "n")])
