"""Imputation: what the allocation rule is told when an outcome is missing."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from trialbandit.errors import field_error
from trialbandit.study.request.fields import (
    AS_WHOLE,
    Flag,
    Level,
    OneOrList,
    Probability,
    Settings,
    left_out_if_none,
    name_among,
    show,
    unboxed,
)

Method = Literal[
    "none", "mean", "mean_after_first", "posterior", "failure", "success", "anchored", "value"
]
# The settings that each method takes, with their defaults.
METHOD_SETTINGS: dict[Method, dict[str, Any]] = {
    "mean": {"initial": 0.5},
    "anchored": {"after": 2, "replace": True},
    "value": {"value": None},
}


class Imputation(Settings):
    """What the rule is told of a missing outcome. The analysis has its own `missing`."""

    method: Annotated[Method, BeforeValidator(name_among("imputation method", get_args(Method)))]
    initial: Probability | None = left_out_if_none()
    """For `mean`: the success probability until the arm has an observation; 0.5 by default."""
    after: Annotated[int, Field(ge=0, le=100_000), AS_WHOLE] | None = left_out_if_none()
    """For `anchored`: the observations that an arm needs before any is imputed; 2 by default."""
    replace: Flag | None = left_out_if_none()
    """For `anchored`: until then, give the arm another patient for each missing outcome. Staff can
    foresee such a patient's arm. True by default."""
    value: OneOrList[Level] | None = left_out_if_none()
    """For `value`: the stand-in for a missing numeric outcome, in all arms or per arm."""

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        for method, defaults in METHOD_SETTINGS.items():
            for key, default in defaults.items():
                if method != self.method and getattr(self, key) is not None:
                    raise field_error([((key,), f"Only the method '{method}' takes this.")])
                if method == self.method and getattr(self, key) is None:
                    self.set_default(key, self._usual.get(key, default))
        if self.method == "value" and self.value is None:
            detail = 'Give the stand-in, as in {"method": "value", "value": 6}.'
            raise field_error([(("value",), detail)])
        return self

    def changes(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        defaults = METHOD_SETTINGS.get(self.method, {}) | self._usual
        return {k: getattr(self, k) for k, usual in defaults.items() if getattr(self, k) != usual}

    @property
    def label(self) -> str:
        words = {
            "initial": f"from {show(self.initial)}",
            "after": f"after {self.after}",
            "replace": "without replacement",
            "value": show(self.value),
        }
        return " ".join([self.method, *(words[key] for key in self.changes())])


def _with_method(entry: Any) -> Any:
    entry = unboxed(entry)
    return entry if isinstance(entry, dict | Imputation) else {"method": entry}


ImputationEntry = Annotated[
    Imputation, BeforeValidator(_with_method, json_schema_input_type=Imputation | Method)
]
