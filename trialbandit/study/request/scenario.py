"""Scenarios: the truth that a trial is run against."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    GetJsonSchemaHandler,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue

from trialbandit.errors import field_error
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_NUMBER,
    MAX_ARMS,
    UNBOXED,
    Count,
    Input,
    Name,
    OneOrList,
    PositiveCount,
    Probability,
    left_out_if_none,
    name_among,
    show,
    unboxed,
)
from trialbandit.study.request.search import SizeSearch

NAMED_SCENARIOS: dict[str, tuple[tuple[float, float], int]] = {
    "S1": ((0.1, 0.1), 200),
    "S2": ((0.3, 0.3), 200),
    "S3": ((0.5, 0.5), 200),
    "S4": ((0.7, 0.7), 200),
    "S5": ((0.9, 0.9), 200),
    "S6": ((0.1, 0.2), 526),
    "S7": ((0.1, 0.3), 162),
    "S8": ((0.1, 0.4), 82),
    "S9": ((0.4, 0.6), 254),
    "S10": ((0.6, 0.9), 82),
    "S11": ((0.7, 0.9), 162),
    "S12": ((0.8, 0.9), 526),
}
_known_scenario = name_among("scenario", NAMED_SCENARIOS)


def drifts_out(success: float, drift: float) -> bool:
    """Whether a success probability leaves [0, 1] by more than rounding during the trial."""
    return not -1e-12 <= success + drift <= 1 + 1e-12


def difference(x: float, y: float) -> float:
    """x − y as the decimals that were written, so that 1 − 0.18 is 0.82."""
    return float(Decimal(repr(x)) - Decimal(repr(y)))


def _size_form(n: Any) -> str:
    return "<search>" if isinstance(n, dict | SizeSearch) else "<sizes>"


_PerArm = Annotated[list[Probability], Field(min_length=2, max_length=MAX_ARMS), AS_LIST]
_Sizes = Annotated[
    Annotated[OneOrList[PositiveCount], Tag("<sizes>")] | Annotated[SizeSearch, Tag("<search>")],
    Discriminator(_size_form),
    UNBOXED,
]


class _Harm(Input):
    failure: _PerArm


class ScenarioSeries(Input):
    """The true success probabilities, and the size or sizes of the trial."""

    name: Name = ""
    """By default, the probabilities written out."""
    success: _PerArm
    """Each arm's success probability, the control first."""
    failure: _PerArm | None = left_out_if_none()
    """In place of `success`: each arm's probability of the bad outcome, such as death."""
    n: _Sizes
    """The number of patients; with looks, the largest. In a study, a list gives one scenario per
    value, and {"power": 0.9} finds the n that each design needs. Under a plan, only the plan's
    scenario needs it."""
    delay: Count = 0
    """How many more patients are allocated before an outcome can be used."""
    drift: Annotated[float, Field(ge=-1, le=1), AS_NUMBER] = 0.0
    """The change in every arm's success probability from the first patient to the last."""

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core: Any, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        schema = handler(core)
        if handler.mode == "validation":
            fields = handler.resolve_ref_schema(schema)
            optional = ("success", "n") if cls is ScenarioSeries else ("success",)
            fields["required"] = [key for key in fields["required"] if key not in optional]
        return schema

    @model_validator(mode="before")
    @classmethod
    def _success_from_failure(cls, data: Any) -> Any:
        data = unboxed(data)
        if not isinstance(data, dict) or data.get("failure") is None:
            return data
        if data.get("success") is not None:
            return data
        failure = _Harm(failure=data["failure"]).failure
        return {**data, "success": [difference(1, p) for p in failure]}

    @field_validator("drift")
    @classmethod
    def _check_drift(cls, drift: float, info: ValidationInfo) -> float:
        for success in info.data.get("success", []):
            if drifts_out(success, drift):
                raise ValueError(
                    f"This drift takes the success probability {show(success)} to "
                    f"{show(success + drift)}; it must stay in [0, 1]."
                )
        n = info.data.get("n")
        if drift and 1 in (n if isinstance(n, list) else [n]):
            raise ValueError("Drift needs a trial of more than one patient.")
        return drift

    @model_validator(mode="after")
    def _name(self) -> Self:
        totals = [sum(pair) for pair in zip(self.success, self.failure or [], strict=False)]
        if self.failure and (
            len(self.failure) != self.arms or any(abs(total - 1) > 1e-12 for total in totals)
        ):
            detail = (
                "Give success or failure, not both: each is 1 less the other. If you edited one in "
                "a job's request, remove the other."
            )
            raise field_error([(("failure",), detail)])
        if not self.name:
            self.set_default("name", self.default_name)
        return self

    @property
    def default_name(self) -> str:
        timing = {"delay": self.delay, "drift": self.drift}
        parts = [f"{key} {show(value)}" for key, value in timing.items() if value]
        rates = " vs ".join(map(show, self.failure or self.success))
        return ", ".join([f"failure {rates}" if self.failure else rates, *parts])

    @property
    def series_label(self) -> str:
        """The name, with the settings but n unless the name already spells them out."""
        truth = self.default_name
        return self.name if self.name == truth else f"{self.name}: {truth}"

    @property
    def search(self) -> SizeSearch | None:
        return self.n if isinstance(self.n, SizeSearch) else None

    @property
    def arms(self) -> int:
        return len(self.success)

    @property
    def sizes(self) -> list[int]:
        """The sizes that are written out, of which a search has none."""
        if isinstance(self.n, SizeSearch):
            return []
        return self.n if isinstance(self.n, list) else [self.n]

    def at_size(self, n: int) -> "Scenario":
        return Scenario.model_construct(**{**dict(self), "n": n})


class Scenario(ScenarioSeries):
    """The true success probabilities, and the size of the trial."""

    n: PositiveCount
    """The number of patients; with looks, the largest."""

    @property
    def label(self) -> str:
        return f"{self.series_label}, n = {self.n}"


def with_named_scenario(entry: Any) -> Any:
    """Spell out "S5", and {"name": "S5", ...} where it has no probabilities of its own."""
    entry = unboxed(entry)
    if isinstance(entry, str):
        entry = {"name": _known_scenario(entry)}
    if not isinstance(entry, dict) or any(
        entry.get(key) is not None for key in ("success", "failure")
    ):
        return entry
    try:
        name = _known_scenario(entry.get("name"))
    except ValueError:
        return entry
    success, n = NAMED_SCENARIOS[name]
    given = {key: value for key, value in entry.items() if value is not None}
    return {"success": success, "n": n, **given, "name": name}


ScenarioEntry = Annotated[
    ScenarioSeries,
    BeforeValidator(with_named_scenario, json_schema_input_type=ScenarioSeries | str),
]
OneScenario = Annotated[
    Scenario, BeforeValidator(with_named_scenario, json_schema_input_type=Scenario | str)
]
