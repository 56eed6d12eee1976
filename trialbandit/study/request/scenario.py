"""Scenarios: the truth that a trial is run against."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    GetJsonSchemaHandler,
    Tag,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue

from trialbandit.errors import field_error
from trialbandit.study.request.fields import (
    MAX_NAME_LENGTH,
    UNBOXED,
    Count,
    Input,
    Level,
    Name,
    OneOrList,
    PositiveCount,
    name_among,
    show,
    unboxed,
)
from trialbandit.study.request.outcomes.kinds import OutcomeKeys, check_one_kind, kind_in
from trialbandit.study.request.outcomes.outcome import Outcome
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


def _size_form(n: Any) -> str:
    return "<search>" if isinstance(n, dict | SizeSearch) else "<sizes>"


_Sizes = Annotated[
    Annotated[OneOrList[PositiveCount], Tag("<sizes>")] | Annotated[SizeSearch, Tag("<search>")],
    Discriminator(_size_form),
    UNBOXED,
]


class _Named(Input):
    name: Name = ""
    """By default, the arms' probabilities or means written out."""


class ScenarioSeries(OutcomeKeys, _Named):
    """The truth about each arm's outcomes, and the size or sizes of the trial."""

    n: _Sizes
    """The number of patients; with looks, the largest. In a study, a list gives one scenario per
    value, and {"power": 0.9} finds the n that each design needs. Under a plan, only the plan's
    scenario needs it."""
    delay: Count = 0
    """How many more patients are allocated before an outcome can be used."""
    drift: Level = 0.0
    """The change for the better in every arm from the first patient to the last: in the success
    probability, in the mean of a normal outcome, or in the log odds on a scale."""

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core: Any, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        schema = handler(core)
        if handler.mode == "validation" and cls is ScenarioSeries:
            handler.resolve_ref_schema(schema).pop("required", None)
        return schema

    @field_validator("drift")
    @classmethod
    def _check_drift(cls, drift: float, info: ValidationInfo) -> float:
        n = info.data.get("n")
        if drift and 1 in (n if isinstance(n, list) else [n]):
            raise ValueError("Drift needs a trial of more than one patient.")
        return drift

    @model_validator(mode="wrap")
    @classmethod
    def _check_outcome(cls, given: Any, read: Callable[[Any], Self]) -> Self:
        if not isinstance(given := unboxed(given), dict):
            return read(given)
        mistakes = list(check_one_kind(given))
        try:
            scenario = read(given)
        except ValidationError as error:
            raise field_error(mistakes, beside=error) from None
        if kind := kind_in(given):
            mistakes = mistakes or list(kind.check_keys(scenario))
        if mistakes:
            raise field_error(mistakes)
        if not scenario.name:
            scenario.set_default("name", scenario.default_name)
        return scenario

    @property
    def outcome(self) -> Outcome:
        """Its truth, to be asked about without knowing its kind."""
        kind = kind_in(vars(self))
        assert kind is not None
        return kind(self)

    @property
    def default_name(self) -> str:
        timing = {"delay": self.delay, "drift": self.drift}
        parts = [f"{key} {show(value)}" for key, value in timing.items() if value]
        return ", ".join([self.outcome.label, *parts])[:MAX_NAME_LENGTH]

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
        return self.outcome.arms

    @property
    def sizes(self) -> list[int]:
        """The sizes that are written out, of which a search has none."""
        if isinstance(self.n, SizeSearch):
            return []
        return self.n if isinstance(self.n, list) else [self.n]

    def at_size(self, n: int) -> "Scenario":
        return Scenario.model_construct(**{**dict(self), "n": n})


class Scenario(ScenarioSeries):
    """The truth about each arm's outcomes, and the size of the trial."""

    n: PositiveCount
    """The number of patients; with looks, the largest."""

    @property
    def label(self) -> str:
        return f"{self.series_label}, n = {self.n}"


def with_named_scenario(entry: Any) -> Any:
    """Spell out "S5", and {"name": "S5", ...} where it has no outcome of its own."""
    entry = unboxed(entry)
    if isinstance(entry, str):
        entry = {"name": _known_scenario(entry)}
    if not isinstance(entry, dict) or kind_in(entry):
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
