"""A look's decisions beyond efficacy and futility: equivalence, expected success and `keep`."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from trialbandit.errors import field_error
from trialbandit.study.request.bounds.forms import Chance, InterimChance, interim_only
from trialbandit.study.request.fields import (
    AS_NUMBER,
    UNBOXED,
    Input,
    OneOrList,
    PositiveCount,
)

Keep = Annotated[OneOrList[Annotated[PositiveCount | None, UNBOXED]], AfterValidator(interim_only)]


class Equivalence(Input):
    """Arms that are probably within a difference of each other are equivalent."""

    difference: Annotated[float, Field(gt=0, le=1e50), AS_NUMBER]
    """Success probabilities or means that are closer than this count as the same."""
    probability: OneOrList[Chance]
    """The posterior probability of that to exceed: one number, or one per look with the final one.
    Null is no bound there."""

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if self.probability is None:
            raise field_error([(("probability",), "Give a probability, such as 0.9.")])
        return self


class ExpectedSuccess(Input):
    """An arm that is likely to succeed stops recruiting, and waits for its outcomes."""

    predictive: InterimChance
    """The predictive probability to exceed, of being above the final efficacy bound once the
    patients now allocated are followed up: one number, or one per look with null for the final
    one."""

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if self.predictive is None:
            raise field_error([(("predictive",), "Give a probability, such as 0.9.")])
        return self
