"""Which metric a figure shows, and how to read it from a cell."""

import math
from dataclasses import dataclass
from typing import Any

from trialbandit.errors import Mistake, StudyError
from trialbandit.request.analysis import Analysis
from trialbandit.request.fields import nearest
from trialbandit.request.scenario import Scenario
from trialbandit.results.cell import ArmMetrics, TrialMetrics

# Cells as JSON values, by their index.
Cells = dict[int, dict[str, Any]]


@dataclass(frozen=True)
class Measure:
    name: str
    # None for a metric of the whole trial.
    arm: int | None = None

    @property
    def path(self) -> str:
        return self.name if self.arm is None else f"arms.{self.arm}.{self.name}"

    @property
    def meaning(self) -> str:
        model = TrialMetrics if self.arm is None else ArmMetrics
        text = str(model.model_fields[self.name].description).rstrip(".")
        return text if self.arm is None else f"{text} ({arm_name(self.arm)})"

    def of(self, cell: dict[str, Any], part: str = "mean") -> float:
        """NaN where the cell has null."""
        metrics = cell["metrics"] if self.arm is None else cell["arms"][self.arm]
        value = metrics[self.name][part]
        return math.nan if value is None else float(value)


def arm_name(arm: int) -> str:
    return f"arm {arm}" if arm else "control"


def measures(arms: int) -> dict[str, Measure]:
    every = [Measure(name) for name, f in TrialMetrics.model_fields.items() if f.is_required()] + [
        Measure(name, arm)
        for arm in range(arms)
        for name, field in ArmMetrics.model_fields.items()
        if (arm or field.is_required()) and name not in ("dropped", "selected")
    ]
    return {measure.path: measure for measure in every}


def find_measure(name: str, arms: int) -> Measure:
    """Also takes a CSV column's name, and an arm metric's bare name for arm 1."""
    known = measures(arms)
    path = name.removeprefix("metrics.").removesuffix(".mean")
    if measure := known.get(path) or known.get(f"arms.1.{path}"):
        return measure
    detail = f"This is not a known metric. {nearest(name, known)}"
    raise StudyError([Mistake(pointer="/query/metric", detail=detail)])


def power_measure(scenario: Scenario, analysis: Analysis) -> Measure | None:
    """The rejection of the arm that differs most in the direction tested, if any does."""
    leads = [success - scenario.success[0] for success in scenario.success]
    sizes = {"greater": leads, "less": [-x for x in leads], "two_sided": [abs(x) for x in leads]}
    size = sizes[analysis.alternative]
    return Measure("rejection", size.index(max(size))) if max(size) > 0 else None
