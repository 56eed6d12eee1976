"""Imputation: what the allocation rule is told when an outcome is missing."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from trialbandit.errors import field_error
from trialbandit.study.request.fields import (
    AS_WHOLE,
    Flag,
    Input,
    Probability,
    left_out_if_none,
    name_among,
    show,
    unboxed,
)

Method = Literal["none", "mean", "mean_after_first", "posterior", "failure", "success", "anchored"]
METHODS: dict[Method, str] = {
    "none": "The rule is told nothing of a missing outcome.",
    "mean": "The rule is told a draw at the arm's observed success rate, or at the initial "
    "value while the arm has no observations.",
    "mean_after_first": "As mean, but a missing outcome is ignored while the arm has no "
    "observations.",
    "posterior": "The rule is told a draw at the arm's posterior mean, given its observations.",
    "failure": "The rule is told that a missing outcome is a failure.",
    "success": "The rule is told that a missing outcome is a success.",
    "anchored": "Until the arm has a few observations, a missing outcome is ignored and its "
    "patient replaced. Then the rule is told outcomes that keep to the arm's observed success "
    "rate, with no random draw. This method is trialbandit's own, and unpublished.",
}
# The settings that each method takes, with their defaults.
METHOD_SETTINGS: dict[Method, dict[str, Any]] = {
    "mean": {"initial": 0.5},
    "anchored": {"after": 2, "replace": True},
}


class Imputation(Input):
    """What the rule is told of a missing outcome. The analysis has its own `missing`."""

    method: Annotated[Method, BeforeValidator(name_among("imputation method", METHODS))]
    initial: Probability | None = left_out_if_none()
    """For `mean`: the success probability until the arm has an observation; 0.5 by default."""
    after: Annotated[int, Field(ge=0, le=100_000), AS_WHOLE] | None = left_out_if_none()
    """For `anchored`: the observations that an arm needs before any is imputed; 2 by default."""
    replace: Flag | None = left_out_if_none()
    """For `anchored`: until then, give the arm another patient for each missing outcome. Staff can
    foresee such a patient's arm. True by default."""

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        for method, defaults in METHOD_SETTINGS.items():
            for key, default in defaults.items():
                if method != self.method and getattr(self, key) is not None:
                    raise field_error([((key,), f"Only the method '{method}' takes this.")])
                if method == self.method and getattr(self, key) is None:
                    setattr(self, key, default)
        return self

    def changes(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        defaults = METHOD_SETTINGS.get(self.method, {})
        return {k: getattr(self, k) for k, usual in defaults.items() if getattr(self, k) != usual}

    @property
    def label(self) -> str:
        words = {
            "initial": f"from {show(self.initial)}",
            "after": f"after {self.after}",
            "replace": "without replacement",
        }
        return " ".join([self.method, *(words[key] for key in self.changes())])


def _with_method(entry: Any) -> Any:
    entry = unboxed(entry)
    return entry if isinstance(entry, dict | Imputation) else {"method": entry}


ImputationEntry = Annotated[
    Imputation, BeforeValidator(_with_method, json_schema_input_type=Imputation | Method)
]
