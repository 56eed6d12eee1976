"""Imputation: what the allocation rule is told when an outcome is missing."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from trialbandit.errors import field_error
from trialbandit.request.fields import Input, Probability, name_among, show, unboxed

Method = Literal["none", "mean", "mean_after_first", "posterior", "failure", "success"]
METHODS: dict[Method, str] = {
    "none": "A missing outcome is ignored.",
    "mean": "A missing outcome is drawn at the arm's observed success rate, or at the initial "
    "value while the arm has no observations.",
    "mean_after_first": "As mean, but a missing outcome is ignored while the arm has no "
    "observations.",
    "posterior": "A missing outcome is drawn at the arm's posterior mean, given its observations.",
    "failure": "A missing outcome counts as a failure.",
    "success": "A missing outcome counts as a success.",
}
DEFAULT_INITIAL = 0.5


class Imputation(Input):
    """An imputation method. Imputed outcomes feed the allocation rule and nothing else."""

    method: Annotated[Method, BeforeValidator(name_among("imputation method", METHODS))]
    initial: Probability | None = Field(None, exclude_if=lambda initial: initial is None)
    """For `mean`: the success probability until the arm has an observation; 0.5 by default."""

    @model_validator(mode="after")
    def _fill_initial(self) -> Self:
        if self.method != "mean" and self.initial is not None:
            raise field_error([(("initial",), "Only the method 'mean' takes an initial value.")])
        if self.method == "mean" and self.initial is None:
            self.initial = DEFAULT_INITIAL
        return self

    def changes(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        return {} if self.initial in (None, DEFAULT_INITIAL) else {"initial": self.initial}

    @property
    def label(self) -> str:
        return f"{self.method} from {show(self.initial)}" if self.changes() else self.method


def _with_method(entry: Any) -> Any:
    entry = unboxed(entry)
    return entry if isinstance(entry, dict | Imputation) else {"method": entry}


ImputationEntry = Annotated[
    Imputation, BeforeValidator(_with_method, json_schema_input_type=Imputation | Method)
]
