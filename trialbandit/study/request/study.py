"""A study: the grid of settings that a client asks to have simulated."""

import secrets
from collections.abc import Sequence
from itertools import chain
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from trialbandit.errors import field_error
from trialbandit.study.request import consistency, labels
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_WHOLE,
    MAX_ARMS,
    Input,
    Name,
    Seed,
    left_out_if_none,
    listed,
    show,
)
from trialbandit.study.request.imputation import Imputation, ImputationEntry
from trialbandit.study.request.missingness import ByOutcome, MissingnessEntry
from trialbandit.study.request.rules import DesignEntry
from trialbandit.study.request.scenario import ScenarioEntry
from trialbandit.study.request.stored import AS_STORED, is_stored


def random_seed() -> int:
    """A seed that fits in an R integer."""
    return secrets.randbelow(2**31)


def _entries(entry: Any) -> BeforeValidator:
    return BeforeValidator(listed, json_schema_input_type=list[entry] | entry)


class Study(Input):
    """A grid of cells: scenarios × designs × missingness × imputation, the last changing fastest.

    Each of the four may be one entry or a list of entries.
    """

    name: Name | None = None
    """The title of the job and its report."""
    arm_names: Annotated[list[Name], Field(max_length=MAX_ARMS), AS_LIST] | None = (
        left_out_if_none()
    )
    """A name for each arm, the control first, for tables, figures and findings."""
    scenarios: Annotated[list[ScenarioEntry], Field(min_length=1), _entries(ScenarioEntry)]
    designs: Annotated[list[DesignEntry], Field(min_length=1), _entries(DesignEntry)]
    missingness: Annotated[
        list[MissingnessEntry], Field(min_length=1), _entries(MissingnessEntry)
    ] = [0.0]
    """Each entry is a rate for all arms, a list of rates per arm, rates by outcome, or a sweep."""
    imputation: Annotated[list[ImputationEntry], Field(min_length=1), _entries(ImputationEntry)] = [
        Imputation(method="none")
    ]
    analysis: Analysis = Analysis()
    replications: Annotated[int, Field(ge=1), AS_WHOLE] = 10_000
    """Simulated trials per cell."""
    seed: Seed | None = None
    """By default a random one, which the job reports."""

    @field_validator("missingness", mode="wrap")
    @classmethod
    def _refuse_flat_rates(cls, given: Any, read: Any, info: ValidationInfo) -> Any:
        entries = read(given)
        arms = {scenario.arms for scenario in info.data.get("scenarios", [])}
        if len(entries) not in arms or not all(isinstance(entry, float) for entry in entries):
            return entries
        if not any(isinstance(entry, list | tuple) for entry in listed(given)):
            raise ValueError(
                f"With {len(entries)} arms, {show(entries)} could be one entry or {len(entries)}. "
                f"Write [{show(entries)}] for a rate per arm, or "
                f'{{"sweep": {show(entries)}}} to try each rate in all arms.'
            )
        # Boxed rates are clear, but would be written back as the flat list that is refused.
        return [ByOutcome(on_success=rate, on_failure=rate) for rate in entries]

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        if not is_stored(info):
            is_request = any(design.is_spelt_out for design in self.designs)
            # Entries that were given as objects are the caller's, and may be listed twice.
            self.scenarios = [entry.model_copy() for entry in self.scenarios]
            self.designs = [entry.model_copy() for entry in self.designs]
            labels.name_scenarios(self.scenarios, is_request)
            labels.label_designs(self.designs)
            self._check_consistency()
        return self

    def _check_consistency(self) -> None:
        shapes = consistency.Shapes(self.scenarios)
        one_of_each = list({design.seeks_best: design for design in self.designs}.values())
        checks = [
            consistency.check_length(("arm_names",), self.arm_names, shapes),
            *(
                consistency.check_search(("scenarios", position), entry, one_of_each, self.analysis)
                for position, entry in enumerate(self.scenarios)
            ),
            *(
                consistency.check_design(("designs", position), design, self.analysis, shapes)
                for position, design in enumerate(self.designs)
            ),
            *(
                consistency.check_missingness(("missingness", position), entry, shapes)
                for position, entry in enumerate(self.missingness)
            ),
            consistency.check_calibration(self.analysis, self.scenarios, self.replications),
        ]
        if mistakes := list(chain.from_iterable(checks)):
            raise field_error(mistakes)

    def as_written(self) -> dict[str, Any]:
        """As JSON values, but without the labels that were filled in, so that they follow edits."""

        def unwritten(entries: Sequence[Input], *keys: str) -> dict[int, set[str]]:
            return {at: set(keys) - entry.model_fields_set for at, entry in enumerate(entries)}

        return self.model_dump(
            exclude={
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
