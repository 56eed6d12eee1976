"""A study: the grid of settings that a client asks to have simulated."""

import math
import secrets
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from trialbandit.errors import Found, Location, field_error
from trialbandit.study.request import consistency, labels
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_WHOLE,
    MAX_ARMS,
    Input,
    Name,
    OneOrList,
    Seed,
    as_entries,
    left_out_if_none,
    listed,
    unboxed,
)
from trialbandit.study.request.imputation import Imputation, ImputationEntry
from trialbandit.study.request.missingness import (
    MissingnessEntry,
    Rates,
    expand,
    unambiguous,
    why_ambiguous,
)
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.plan import Plan, share_size, with_some_n
from trialbandit.study.request.rules import DesignEntry
from trialbandit.study.request.scenario import ScenarioEntry, ScenarioSeries
from trialbandit.study.request.stored import AS_STORED, is_stored
from trialbandit.study.request.sweeps import Sweeps


def random_seed() -> int:
    """A seed that fits in an R integer."""
    return secrets.randbelow(2**31)


class Study(Input):
    """A grid of cells: scenarios × designs × missingness × imputation × analysis.

    The last changes fastest. Each of the five may be one entry or a list of entries, and any number
    in an entry may be a sweep, such as {"sweep": [5, 10, 20]}, which gives an entry for each value.
    """

    name: Name | None = None
    """The title of the job and its report."""
    arm_names: Annotated[list[Name], Field(max_length=MAX_ARMS), AS_LIST] | None = (
        left_out_if_none()
    )
    """A name for each arm, the control first, for tables, figures and findings."""
    scenarios: Annotated[list[ScenarioEntry], Field(min_length=1), as_entries(ScenarioEntry)]
    designs: Annotated[list[DesignEntry], Field(min_length=1), as_entries(DesignEntry)]
    missingness: Annotated[
        list[MissingnessEntry], Field(min_length=1), as_entries(MissingnessEntry)
    ] = [0.0]
    """Each entry is a rate for all arms, a list of rates per arm, rates by outcome, or a sweep."""
    imputation: Annotated[
        list[ImputationEntry], Field(min_length=1), as_entries(ImputationEntry)
    ] = [Imputation(method="none")]
    analysis: OneOrList[Analysis] = Analysis()
    plan: Plan | None = left_out_if_none()
    """Fixes each design's n and critical value once, as a protocol does, for every cell."""
    replications: Annotated[int, Field(ge=1), AS_WHOLE] = 10_000
    """Simulated trials per cell."""
    seed: Seed | None = None
    """By default a random one, which the job reports."""

    @field_validator("missingness", mode="wrap")
    @classmethod
    def _refuse_flat_rates(cls, given: Any, read: Any, info: ValidationInfo) -> Any:
        entries = read(given)
        arms = {scenario.arms for scenario in info.data.get("scenarios", [])}
        if why_ambiguous(entries, arms):
            entries = unambiguous(entries, given)
        if detail := why_ambiguous(entries, arms):
            raise ValueError(detail)
        return entries

    @model_validator(mode="wrap")
    @classmethod
    def _complete(cls, given: Any, read: Callable[[Any], Self], info: ValidationInfo) -> Self:
        """Expand the sweeps, fill in labels and the plan's n, and check the parts together."""
        if is_stored(info) or not isinstance(given := unboxed(given), dict):
            return read(given)._settled()
        expanded = Sweeps(given, cls).expand()
        given = given | {axis: [one.entry for one in some] for axis, some in expanded.items()}
        without_n: set[int] = set()
        if given.get("plan") is not None and given.get("scenarios") is not None:
            given["scenarios"], without_n = with_some_n(listed(given["scenarios"]))
        study = read(given)
        if mistakes := list(consistency.check_one_family(study.scenarios)):
            raise field_error(mistakes)
        study._settled()
        swept = {axis: [one.swept for one in some] for axis, some in expanded.items()}
        study._label_entries(swept, without_n)
        study._check_consistency((info.context or {}).get("max_looks", math.inf))
        return study

    def _settled(self) -> Self:
        """Give its entries the defaults that they have under its outcome."""
        if (outcome := self.outcome).defaults:
            analyses = [outcome.settled(entry) for entry in self.analyses]
            settled = {
                "designs": [outcome.settled(entry) for entry in self.designs],
                "imputation": [outcome.settled(entry) for entry in self.imputation],
                "analysis": analyses if isinstance(self.analysis, list) else analyses[0],
            }
            vars(self).update(settled)
        return self

    def _label_entries(self, swept: dict[str, list[str]], without_n: set[int]) -> None:
        # Entries that were given as objects are the caller's, and may be listed twice.
        self.scenarios = [entry.model_copy() for entry in self.scenarios]
        self.designs = [entry.model_copy() for entry in self.designs]
        analyses = [entry.model_copy() for entry in self.analyses]
        if "analysis" in self.model_fields_set:
            self.analysis = analyses if analyses[1:] else analyses[0]
        written = [scenario.name for scenario in self.scenarios]
        is_request = any(design.is_spelt_out for design in self.designs)
        labels.name_scenarios(self.scenarios, swept.get("scenarios"), is_request)
        labels.label_designs(self.designs, swept.get("designs"))
        labels.label_analyses(analyses, swept.get("analysis"))
        if self.plan:
            self.plan = self.plan.following(written, self.scenarios)
            share_size(self.scenarios, self.plan.position(self.scenarios), without_n)
        labels.number_scenarios(self.scenarios)

    def _check_consistency(self, max_looks: float) -> None:
        shapes = consistency.Shapes(self.scenarios)
        suited = [
            consistency.check_suits_outcomes(at, entry, shapes) for at, entry in self._settings()
        ]
        if mistakes := list(chain(*suited)):
            raise field_error(mistakes)
        checks = [
            consistency.check_length(("arm_names",), self.arm_names, shapes),
            *(
                consistency.check_missingness(("missingness", position), entry, shapes)
                for position, entry in enumerate(self.missingness)
            ),
        ]
        if self.plan and (entry := self.plan.missingness) is not None:
            checks.append(consistency.check_missingness(("plan", "missingness"), entry, shapes))
        # Each analysis is checked against every look. A study with more of those than the limit is
        # about to be refused for that, and should not take long first.
        first = self.scenarios[0]
        looks = sum(
            design.stopping.count(first.search.largest(design) if first.search else first.sizes[0])
            for design in self.designs
            if design.stopping
        )
        checked = 1 if looks * len(self.analyses) > max_looks else len(self.analyses)
        by_analysis = [self._check_under(at, shapes) for at in range(checked)]
        if mistakes := list(dict.fromkeys(chain(*by_analysis, *checks))):
            raise field_error(mistakes)

    def _settings(self) -> Iterator[tuple[Location, Design | Imputation | Analysis]]:
        yield from ((("designs", at), entry) for at, entry in enumerate(self.designs))
        yield from ((("imputation", at), entry) for at, entry in enumerate(self.imputation))
        yield from ((self.analysis_location(at), entry) for at, entry in enumerate(self.analyses))

    def _check_under(self, position: int, shapes: consistency.Shapes) -> Found:
        """Under a plan, only its scenario is searched or calibrated."""
        analysis, planned = self.analyses[position], self.planned_scenario
        one_of_each = list({design.stopping_kind: design for design in self.designs}.values())
        for at, scenario in enumerate(self.scenarios):
            if planned is None or scenario is planned:
                yield from consistency.check_search(
                    ("scenarios", at), scenario, one_of_each, analysis
                )
        for at, design in enumerate(self.designs):
            yield from consistency.check_design(("designs", at), design, analysis, shapes)
        scenarios = [planned] if planned else self.scenarios
        yield from consistency.check_calibration(
            self.analysis_location(position), analysis, scenarios, self.replications
        )

    @property
    def outcome(self) -> Outcome:
        """The first scenario's. The others are of its family, which has the same words."""
        return self.scenarios[0].outcome

    @property
    def analyses(self) -> list[Analysis]:
        return self.analysis if isinstance(self.analysis, list) else [self.analysis]

    def analysis_location(self, position: int) -> Location:
        return ("analysis", position) if isinstance(self.analysis, list) else ("analysis",)

    @property
    def planned_scenario(self) -> ScenarioSeries | None:
        return self.scenarios[self.plan.position(self.scenarios)] if self.plan else None

    @property
    def planned_missingness(self) -> Rates:
        """The setting that a plan fixes its designs for."""
        entry = self.plan.missingness if self.plan else None
        return next(expand(self.missingness[0] if entry is None else entry, self.scenarios[0].arms))

    def as_written(self) -> dict[str, Any]:
        """As JSON values, but without the labels that were filled in, so that they follow edits."""

        def unwritten(entries: Sequence[Input], *keys: str) -> dict[int, set[str]]:
            return {at: set(keys) - entry.model_fields_set for at, entry in enumerate(entries)}

        analyses = unwritten(self.analyses, "label")
        return self.model_dump(
            exclude={
                "analysis": analyses if isinstance(self.analysis, list) else analyses[0],
                "scenarios": unwritten(self.scenarios, "name"),
                "designs": unwritten(self.designs, "label", "burn_in", "block", "min_probability"),
            }
        )

    def seeded(self) -> "Study":
        """This study, with a random seed if it has none."""
        return self if self.seed is not None else self.model_copy(update={"seed": random_seed()})


def _as_stored(given: Any, read: Any) -> Study:
    if isinstance(given, Study):
        return given
    return Study.model_validate(given, context=AS_STORED, extra="ignore")


# A study as a reply or a saved file holds it. Fields that a later version adds are ignored.
AcceptedStudy = Annotated[Study, WrapValidator(_as_stored)]
