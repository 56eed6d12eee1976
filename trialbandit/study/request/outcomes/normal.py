"""Normal outcomes: a measurement, with a mean and a standard deviation on each arm."""

from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from trialbandit.errors import Found
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import (
    AS_LIST,
    MAX_ARMS,
    Input,
    Level,
    OneOrList,
    difference,
    left_out_if_none,
    listed,
    per_arm,
)
from trialbandit.study.request.outcomes.numeric import (
    DIRECTION,
    FURTHEST,
    LEAST_SD,
    NUMBER,
    NUMBERS,
    Numeric,
    NumericKeys,
    versus,
)


def _positive(sd: float) -> float:
    if sd <= 0:
        raise ValueError("An SD must be above 0: write how much patients' outcomes vary on an arm.")
    if sd < LEAST_SD:
        raise ValueError(
            f"An SD must be at least {LEAST_SD:g}: write the outcome in smaller units."
        )
    return sd


class NormalKeys(Input):
    mean: Annotated[list[Level], Field(min_length=2, max_length=MAX_ARMS), AS_LIST] | None = (
        left_out_if_none()
    )
    """For a normal outcome: each arm's mean, the control first."""
    sd: OneOrList[Annotated[Level, AfterValidator(_positive)]] | None = left_out_if_none()
    """With `mean`: the outcome's standard deviation, in all arms or per arm."""


class Normal(Numeric):
    """A measurement, such as blood pressure, that is normally distributed on each arm."""

    kind, noun = "normal", "a normal outcome"
    marks = tuple(NormalKeys.model_fields)
    keys = (*marks, *NumericKeys.model_fields)
    written_as = '"mean" for each arm, and "sd"'
    label_form = rf"mean ({NUMBER} vs {NUMBERS}), SD {NUMBERS}{DIRECTION}"
    arms_key, spread_key = "mean", "sd"

    def __init__(self, scenario: Any) -> None:
        super().__init__(scenario)
        self._mean: list[float] = scenario.mean
        self._sd: float | list[float] = scenario.sd

    @classmethod
    def check_keys(cls, scenario: Any) -> Found:
        if scenario.mean is None:
            yield ("mean",), 'With "sd", give "mean": one for each arm, the control first.'
        elif scenario.sd is None:
            yield ("sd",), 'With "mean", give "sd": one standard deviation, or one for each arm.'
        elif isinstance(scenario.sd, list) and len(scenario.sd) != len(scenario.mean):
            detail = f"This has {len(scenario.sd)} SDs, for {len(scenario.mean)} arms."
            yield ("sd",), f"{detail} Give one for each, or one number for all."
        else:
            yield from super().check_keys(scenario)
            if abs(cls(scenario).working_drift) > FURTHEST:
                yield ("drift",), f"A drift can be at most {FURTHEST} of the control's SDs."

    @property
    def arms(self) -> int:
        return len(self._mean)

    @property
    def levels(self) -> list[float]:
        return self._mean

    @property
    def working_unit(self) -> float:
        return self._sd[0] if isinstance(self._sd, list) else self._sd

    def working(self, level: float) -> float:
        return self.direction * difference(level, self._mean[0]) / self.working_unit

    @cached_property
    def means(self) -> list[float]:
        return [self.working(mean) for mean in self._mean]

    @property
    def sds(self) -> list[float]:
        """In working units."""
        return [sd / self.working_unit for sd in per_arm(self._sd, self.arms)]

    @property
    def variances(self) -> list[float]:
        return [sd * sd for sd in self.sds]

    @property
    def working_drift(self) -> float:
        return self.drift / self.working_unit

    def _shape(self) -> list[float]:
        return [*self.means, *self.sds]

    @property
    def label(self) -> str:
        return self._with_direction(f"mean {versus(self._mean)}, SD {versus(listed(self._sd))}")

    @property
    def spoken(self) -> list[list[float]]:
        return [self._mean]

    def null(self, level: float, gain: float) -> dict[str, Any]:
        others = difference(level, -self.direction * gain)
        return {"mean": [level, *[others] * (self.arms - 1)]}

    def check_null(self, analysis: Analysis) -> Found:
        return iter(())
