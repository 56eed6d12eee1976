"""One trial followed patient by patient: the request and the reply."""

from typing import Literal, Self

from pydantic import model_validator

from trialbandit.model import consistency
from trialbandit.model.design import DesignEntry
from trialbandit.model.errors import field_error
from trialbandit.model.fields import Input, Seed
from trialbandit.model.grid import Trial
from trialbandit.model.imputation import Imputation, ImputationEntry
from trialbandit.model.missingness import OneMissingness, expand
from trialbandit.model.results import Output
from trialbandit.model.scenario import OneScenario

ScoreKind = Literal["probability", "index"]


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


class Patient(Output):
    t: int
    """The number of patients allocated before this one."""
    scores: list[float]
    """Each arm's allocation probability or index. An index is not used during the burn-in."""
    arm: int
    outcome: int
    """1 for a success and 0 for a failure, whether or not it was observed."""
    observed: bool
    imputed: int | None
    """The outcome that the rule was given in place of a missing one."""


class Trace(Output):
    """The first replication of the cell with these settings and this seed."""

    score_kind: ScoreKind
    seed: int
    engine_version: str
    patients: list[Patient]
