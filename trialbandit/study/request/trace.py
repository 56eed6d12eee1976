"""A request to follow one trial patient by patient."""

from typing import Self

from pydantic import model_validator

from trialbandit.errors import Location, field_error
from trialbandit.study.request import consistency
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import Input, Seed
from trialbandit.study.request.imputation import Imputation, ImputationEntry
from trialbandit.study.request.missingness import OneMissingness, expand
from trialbandit.study.request.rules import DesignEntry
from trialbandit.study.request.scenario import OneScenario
from trialbandit.study.request.trial import Trial


class TraceRequest(Input):
    """One entry of each of a study's lists."""

    scenario: OneScenario
    design: DesignEntry
    missingness: OneMissingness = 0.0
    imputation: ImputationEntry = Imputation(method="none")
    analysis: Analysis = Analysis()
    """It matters to a design with looks."""
    seed: Seed | None = None
    """By default a random one, which the reply reports."""

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        shapes = consistency.Shapes([self.scenario])
        mistakes: list[tuple[Location, str]] = []
        for key in ("design", "imputation", "analysis"):
            vars(self)[key] = entry = self.scenario.outcome.settled(getattr(self, key))
            mistakes += consistency.check_suits_outcomes((key,), entry, shapes)
        if mistakes:
            raise field_error(mistakes)
        mistakes = [
            *consistency.check_design(("design",), self.design, self.analysis, shapes),
            *consistency.check_missingness(("missingness",), self.missingness, shapes),
        ]
        if self.design.applied(self.analysis).calibrate and self.design.stopping:
            detail = "One trial cannot be calibrated. Give the critical_value that a job found."
            mistakes.append((("analysis", "calibrate"), detail))
        if mistakes:
            raise field_error(mistakes)
        return self

    def trial(self) -> Trial:
        rates = next(expand(self.missingness, self.scenario.arms))
        return Trial(self.scenario, self.design, rates, self.imputation, self.analysis)
