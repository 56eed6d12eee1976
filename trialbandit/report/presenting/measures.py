"""A metric's plain name, how to read it from a cell, and which metrics matter most in a study."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Any

from trialbandit.errors import Mistake, StudyError
from trialbandit.report.presenting import vocabulary
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.report.presenting.outcomes.terms import Terms, Wording
from trialbandit.study.request.analysis import Alternative, Analysis
from trialbandit.study.request.design import Design
from trialbandit.study.request.missingness import Sweep
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.spelling import nearest
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import ArmMetrics, Output, TrialMetrics, called
from trialbandit.study.results.records import metric_names

# A cell as a JSON value, and cells by their index.
CellJson = dict[str, Any]
Cells = dict[int, CellJson]

# Where the catalog's meaning names settings, which a reader of a report has not seen.
_MEANINGS = {
    "dropped": "How often this arm is dropped",
    "opens_at": "The trial's size when this arm opens, if it does",
    "stops_at": "The trial's size when this arm stops recruiting, for whatever reason",
}


@dataclass(frozen=True)
class Measure:
    name: str
    # None for a metric of the whole trial.
    arm: int | None = None
    # Whether it is named, and its mean is read, the other way round from cells: as of failures, or
    # of an outcome that is better when it is lower.
    turned: bool = False
    # The words for the outcome. Without them it is named as in cells.
    terms: Terms | None = field(default=None, compare=False)

    def in_terms(self, terms: Terms, has_looks: bool = False) -> "Measure":
        """As readers get it for some scenarios."""
        return replace(self, turned=terms.turns(self.name, has_looks), terms=terms)

    def as_given(self, study: Study) -> "Measure":
        """As readers get it for all of a study's scenarios."""
        has_looks = any(design.stopping for design in study.designs)
        return self.in_terms(vocabulary.study_terms(study), has_looks)

    @property
    def path(self) -> str:
        return self.name if self.arm is None else f"arms.{self.arm}.{self.name}"

    @property
    def _model(self) -> type[Output]:
        return TrialMetrics if self.arm is None else ArmMetrics

    @property
    def is_share(self) -> bool:
        return called(self._model, self.name).is_share

    @property
    def wording(self) -> Wording:
        if self.terms and (own := self.terms.wording(self.name, self.turned)):
            return own
        described = str(self._model.model_fields[self.name].description).rstrip(".")
        meaning = _MEANINGS.get(self.name, described)
        return Wording(called(self._model, self.name).name, meaning)

    @property
    def plain_name(self) -> str:
        """Without its arm or its unit."""
        return self.wording.name

    @property
    def meaning(self) -> str:
        """It says so if it is turned and its wording does not."""
        if self.turned and self.terms and not self.terms.wording(self.name, self.turned):
            return f"{self.wording.meaning}, in {self.terms.noun}s"
        return self.wording.meaning

    @property
    def heading(self) -> str:
        """With its unit, and without its arm."""
        if self.terms and self.terms.has_unit(self.name):
            return self.terms.titled(self.plain_name)
        return self.plain_name

    @property
    def magnitude(self) -> int:
        """The power of ten in which it is best printed."""
        return self.terms.magnitude if self.terms and self.terms.has_unit(self.name) else 0

    def label(self, study: Study) -> str:
        """What a heading or an axis calls it."""
        if self.name == "p_star" and not vocabulary.has_control(study):
            if all(scenario.arms == 2 for scenario in study.scenarios):
                return f"Share on {vocabulary.arm_name(study, 1)}"
            return f"Share not on {vocabulary.arm_name(study, 0)}"
        name = replace(self, terms=self.terms or vocabulary.study_terms(study)).heading
        return name if self.arm is None else f"{name}, {vocabulary.arm_name(study, self.arm)}"

    def summary(self, cell: CellJson) -> dict[str, Any] | None:
        """The metric's JSON, or None if the cell does not have it."""
        if self.arm is not None:
            found: dict[str, Any] | None = cell["arms"][self.arm].get(self.name)
            return found
        return cell["metrics"].get(self.name) or _implied(self.name, cell)

    def of(self, cell: CellJson, part: str = "mean") -> float:
        """NaN where the cell has null, or lacks the metric."""
        value = (self.summary(cell) or {}).get(part)
        if value is None:
            return math.nan
        if self.turned and part == "mean" and self.name != "regret":
            value = cell["scenario"]["n"] - value if self.name == "ens" else -value
        return float(value)

    def estimate(self, cell: CellJson) -> Estimate:
        return Estimate(self.of(cell), self.of(cell, "mcse"))


POWER, TYPE_ONE_ERROR, SIZE = Measure("power"), Measure("false_rejection"), Measure("sample_size")
EQUIVALENCE = Measure("equivalence")


class _BestLeads(Measure):
    """The `leader` of whichever arm is best in a cell's scenario, if only one is."""

    @property
    def is_share(self) -> bool:
        return True

    @property
    def wording(self) -> Wording:
        return Wording(
            "Best arm leads",
            "How often the truly best arm is the likeliest to be best at the last look taken, "
            "whether or not it wins",
        )

    def summary(self, cell: CellJson) -> dict[str, Any] | None:
        best, *tied = Scenario.model_validate(cell["scenario"]).outcome.best_arms
        return None if tied else Measure(self.name, best).summary(cell)


BEST_LEADS = _BestLeads("leader")


def _implied(name: str, cell: CellJson) -> dict[str, Any] | None:
    """What a cell does not store, where it follows exactly from what the cell does store.

    A trial without looks always has n patients. Engine version 1 stored how often each arm rejects
    and how often any does, which gives power or type I error if it is of one arm or of them all.
    """
    if name == SIZE.name:
        return {"mean": cell["scenario"]["n"]}
    if name not in (POWER.name, TYPE_ONE_ERROR.name):
        return None
    outcome = Scenario.model_construct(**cell["scenario"]).outcome
    leads = outcome.leads(_analysis(cell["analysis"]["alternative"]))[1:]
    arms = [k for k, lead in enumerate(leads, 1) if bool(lead) == (name == POWER.name)]
    if not arms:
        return {"mean": None}
    if len(arms) == len(leads):
        return Measure("rejection").summary(cell)
    return Measure("rejection", arms[0]).summary(cell) if len(arms) == 1 else None


def unstored_sentence(measure: Measure) -> str:
    return (
        f"{measure.plain_name} over some arms but not all was not stored by engine version 1. The "
        "results by arm have each arm's rejection rate; run the study again for the whole."
    )


@cache
def _analysis(alternative: Alternative) -> Analysis:
    return Analysis(alternative=alternative)


def measures(study: Study, arms: int) -> dict[str, Measure]:
    """What some cell of a study has, by path."""
    every = (Measure(n, arm) for arm in (None, *range(arms)) for n in metric_names(study, arm))
    return {measure.path: measure for measure in every}


def find_measure(name: str, study: Study, arms: int) -> Measure:
    """Also takes a CSV column's name, and an arm metric's bare name for arm 1."""
    known = measures(study, arms)
    path = name.removeprefix("metrics.").removesuffix(".mean")
    if measure := known.get(path) or known.get(f"arms.1.{path}"):
        return measure
    detail = f"This is not a known metric. {nearest(name, known)}"
    raise StudyError([Mistake(pointer="/query/metric", detail=detail)])


def error_rates(
    study: Study, scenario: Scenario, designs: Iterable[Design], analyses: Sequence[Analysis] = ()
) -> list[Measure]:
    """Power if some arm differs as tested, and type I error if some arm does not.

    That is under any of the study's analyses, unless some are given.
    """
    found = set()
    for design, analysis in product(designs, analyses or study.analyses):
        effective = scenario.outcome.effective_arms(design, analysis)
        if effective:
            found.add(POWER)
        if len(effective) < len(design.tested_arms(scenario.arms)):
            found.add(TYPE_ONE_ERROR)
    return [measure for measure in (POWER, TYPE_ONE_ERROR) if measure in found]


def other_verdicts(scenarios: Iterable[Scenario], designs: Sequence[Design]) -> list[Measure]:
    """What trials can conclude without a rejection."""
    found = []
    if any(design.stopping and design.stopping.equivalence for design in designs):
        found.append(EQUIVALENCE)
    has_best = any(len(scenario.outcome.best_arms) == 1 for scenario in scenarios)
    if has_best and any(design.stopping_kind.has_leader for design in designs):
        found.append(BEST_LEADS)
    return found


def sweeps_missingness(study: Study) -> bool:
    """Whether the study asks what missingness does, so that allocation is what it is about."""
    return len(study.missingness) > 2 or any(
        isinstance(entry, Sweep) and len(set(entry.sweep)) > 1 for entry in study.missingness
    )


def power_measure(scenario: Scenario, analysis: Analysis) -> Measure | None:
    """The rejection of the arm that differs most in the direction tested, if any does."""
    leads = scenario.outcome.leads(analysis)[1:]
    return Measure("rejection", 1 + leads.index(max(leads))) if max(leads) else None
