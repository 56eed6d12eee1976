"""Scenarios: the truth that a trial is run against."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from trialbandit.request.fields import (
    AS_LIST,
    AS_NUMBER,
    MAX_ARMS,
    Count,
    Input,
    Name,
    OneOrList,
    PositiveCount,
    Probability,
    name_among,
    show,
    unboxed,
)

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


class ScenarioSeries(Input):
    """The true success probabilities, and the size or sizes of the trial."""

    name: Name = ""
    """By default, the success probabilities written out."""
    success: Annotated[list[Probability], Field(min_length=2, max_length=MAX_ARMS), AS_LIST]
    """Each arm's success probability, the control first."""
    n: OneOrList[PositiveCount]
    """The number of patients. In a study, a list gives one scenario per value."""
    delay: Count = 0
    """How many more patients are allocated before an outcome can be used."""
    drift: Annotated[float, Field(ge=-1, le=1), AS_NUMBER] = 0.0
    """The change in every arm's success probability from the first patient to the last."""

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
        if not self.name:
            self.name = self._truth()
        return self

    def _truth(self) -> str:
        timing = {"delay": self.delay, "drift": self.drift}
        parts = [f"{key} {show(value)}" for key, value in timing.items() if value]
        return ", ".join([" vs ".join(map(show, self.success)), *parts])

    @property
    def series_label(self) -> str:
        """The name, with the settings but n unless the name already spells them out."""
        return self.name if self.name == self._truth() else f"{self.name}: {self._truth()}"

    @property
    def arms(self) -> int:
        return len(self.success)

    @property
    def sizes(self) -> list[int]:
        return self.n if isinstance(self.n, list) else [self.n]


class Scenario(ScenarioSeries):
    """The true success probabilities, and the size of the trial."""

    n: PositiveCount
    """The number of patients."""

    @property
    def label(self) -> str:
        return f"{self.series_label}, n = {self.n}"


def _with_named_scenario(entry: Any) -> Any:
    """Spell out "S5", and {"name": "S5", ...} where it has no probabilities of its own."""
    entry = unboxed(entry)
    if isinstance(entry, str):
        entry = {"name": _known_scenario(entry)}
    if not isinstance(entry, dict) or entry.get("success") is not None:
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
    BeforeValidator(_with_named_scenario, json_schema_input_type=ScenarioSeries | str),
]
OneScenario = Annotated[
    Scenario, BeforeValidator(_with_named_scenario, json_schema_input_type=Scenario | str)
]
