"""A request to find the sample size."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from trialbandit.errors import field_error
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import AS_WHOLE, Input, PositiveCount, Probability
from trialbandit.study.request.recruitment import roomy_size

DEFAULT_MAX = 5000
# The most sizes that a search tries to fit its line, with the cell that this gives, and the most
# replications that it spends on them all, as a multiple of the study's. The limits count these, and
# a cell lists no more sizes.
FITTED_TRIES, MOST_EFFORT = 21, 9
# The most sizes that it goes on to try where the line's answer fails its check.
FURTHER_TRIES = 32
# The last is the cell at the new n.
MOST_TRIES = FITTED_TRIES + FURTHER_TRIES + 1


class SizeSearch(Input):
    """Find each cell's n: where its power reaches a target."""

    power: Annotated[Probability, Field(gt=0, lt=1)]
    """The power to reach."""
    min: PositiveCount | None = None
    """The smallest n to consider. By default, the smallest that the design allows."""
    max: Annotated[int, Field(ge=2, le=10**9), AS_WHOLE] | None = None
    """The largest n to consider. By default 5,000, or the rule's limit."""
    step: PositiveCount = 1
    """The n found is rounded up to a multiple of this."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        largest = self.max or DEFAULT_MAX
        for key in ("min", "step"):
            if (getattr(self, key) or 0) > largest:
                raise field_error([((key,), f"{key} cannot be above max ({largest}).")])
        return self

    def largest(self, design: Design) -> int:
        return self.max or min(DEFAULT_MAX, design.largest_n or DEFAULT_MAX)

    def smallest(self, design: Design, arms: int) -> int:
        looks = design.stopping.roomy_size if design.stopping else 0
        return max(self.min or 2, 2, design.burn_in * arms, looks, roomy_size(design))
