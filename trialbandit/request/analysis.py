"""The final analysis: the test that is applied when a trial ends."""

import math
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from trialbandit.errors import field_error
from trialbandit.request.fields import AS_LIST, AS_NUMBER, Flag, Input, Probability, name_among

Test = Literal["score", "wald", "fisher", "posterior"]
Alternative = Literal["greater", "less", "two_sided"]
TESTS: dict[Test, str] = {
    "score": "The z test with a pooled variance.",
    "wald": "The z test with each arm's own variance.",
    "fisher": "Fisher's exact test.",
    "posterior": "The posterior probability of a difference, under the design's prior.",
}


class Analysis(Input):
    """Each experimental arm is compared with the control, on observed outcomes only."""

    test: Annotated[Test, BeforeValidator(name_among("test", TESTS))] = "score"
    alternative: Annotated[
        Alternative, BeforeValidator(name_among("alternative", get_args(Alternative)))
    ] = "greater"
    """`greater` tests whether an experimental arm is better than the control."""
    alpha: Annotated[float, Field(ge=1e-12, lt=1), AS_NUMBER] = 0.025
    """The type I error for the whole trial, shared equally among comparisons and tails."""
    critical_value: Annotated[float, Field(ge=-1e6, le=1e6), AS_NUMBER] | None = None
    """Replaces the nominal critical value, on the z scale."""
    calibrate: Flag = False
    """Find each cell's critical value by simulating its null."""
    null_success: (
        Annotated[list[Probability], Field(min_length=1, max_length=100), AS_LIST] | None
    ) = None
    """Calibrate against the worst of these common success probabilities, not the control's."""

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        if self.calibrate and self.critical_value is not None:
            detail = "Calibration finds the critical value: give one or the other."
            raise field_error([(("critical_value",), detail)])
        if self.null_success and not self.calibrate:
            detail = "null_success is only used when calibrate is true."
            raise field_error([(("null_success",), detail)])
        return self

    @property
    def replications_to_calibrate(self) -> int:
        """The fewest replications that leave ten null trials beyond the critical value."""
        return math.ceil(round(10 / self.alpha, 6))

    def level(self, arms: int) -> float:
        """The nominal level of one tail of one comparison."""
        return self.alpha / (arms - 1) / (2 if self.alternative == "two_sided" else 1)
