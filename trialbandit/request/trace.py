"""A request to follow one trial patient by patient."""

from typing import Self

from pydantic import model_validator

from trialbandit.errors import field_error
from trialbandit.request import consistency
from trialbandit.request.design import DesignEntry
from trialbandit.request.fields import Input, Seed
from trialbandit.request.grid import Trial
from trialbandit.request.imputation import Imputation, ImputationEntry
from trialbandit.request.missingness import OneMissingness, expand
from trialbandit.request.scenario import OneScenario


class TraceRequest(Input):
    """One entry of each of a study's lists."""

    scenario: OneScenario
    design: DesignEntry
    missingness: OneMissingness = 0.0
    imputation: ImputationEntry = Imputation(method="none")
    seed: Seed | None = None
    """By default a random one, which the reply reports."""

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        smallest = consistency.smallest_trials([self.scenario])
        mistakes = [
            *consistency.check_design(("design",), self.design, smallest),
            *consistency.check_missingness(("missingness",), self.missingness, smallest),
        ]
        if mistakes:
            raise field_error(mistakes)
        return self

    def trial(self) -> Trial:
        rates = next(expand(self.missingness, self.scenario.arms))
        return Trial(self.scenario, self.design, rates, self.imputation)
