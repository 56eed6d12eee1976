"""The settings of one simulated trial, and the nulls that calibrate it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates, settings_of
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.scenario import Scenario, ScenarioSeries, difference

AnyScenario = TypeVar("AnyScenario", bound=ScenarioSeries)


class Null(NamedTuple):
    """A trial in which no arm works: the control's success probability, and what goes missing."""

    success: float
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
        controls = null_probabilities(self.analysis, self.scenario)
        return [Null(success, rates) for success in controls for rates in settings]

    def under(self, null: Null) -> "Trial":
        scenario = null_scenario(self.scenario, null.success, self.analysis.tested_difference)
        return replace(self, scenario=scenario, missingness=null.missingness, is_null=True)


def null_probabilities(analysis: Analysis, scenario: ScenarioSeries) -> list[float]:
    """The control's success probability in each null that calibrates a scenario."""
    if not analysis.calibrate:
        return []
    return list(dict.fromkeys(analysis.null_success or scenario.success[:1]))


def null_scenario(scenario: AnyScenario, control: float, gain: float) -> AnyScenario:
    """Every experimental arm has just the gain that is tested."""
    success = [control, *[min(max(difference(control, -gain), 0.0), 1.0)] * (scenario.arms - 1)]
    return scenario.model_copy(update={"success": success, "failure": None})


def null_key(scenario: ScenarioSeries, n: int, success: float) -> Hashable:
    """Scenarios whose nulls have the same key share those runs.

    It has every setting but those that a null replaces, so a new one cannot be forgotten.
    """
    replaced = ("name", "success", "failure", "n")
    others = [value for key, value in vars(scenario).items() if key not in replaced]
    return success, scenario.arms, n, repr(others)
