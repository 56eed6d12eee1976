"""The sentences of a study's methods that depend on its outcome."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.study.request.analysis import Analysis, Estimator, Test
from trialbandit.study.request.design import Design
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.study import Study

WEIGHTED = ", weighting each patient by one over the probability of their allocation"


class Methods(ABC):
    # Each test's name, and a phrase that ends a sentence about its statistic.
    tests: ClassVar[Mapping[Test, tuple[str, str]]]
    # What ends the sentence on an arm's estimate.
    estimators: ClassVar[Mapping[Estimator, str]]
    # What its own symbols in the rules' formulas stand for.
    symbols: ClassVar[Mapping[str, str]]
    # What ends the sentence on the statistic of a design with no control.
    chance_of_being_best: ClassVar[str]
    # How the probability of equivalence to the control is worked out.
    chance_of_equivalence: ClassVar[str]
    # A sentence on missingness that depends on the outcome.
    not_at_random: ClassVar[str]
    # A sentence to follow the citation of the paper that the model comes from.
    beyond_the_paper: ClassVar[str] = ""

    def __init__(self, study: Study, terms: Terms, each: list[Terms], arms: list[str]) -> None:
        """`terms` hold in every scenario, and `each` has each scenario's. `arms` are names."""
        self.study, self.terms, self.each, self.arms = study, terms, each, arms

    @abstractmethod
    def outcome(self) -> Iterator[str]:
        """To follow a sentence on patients: what each has, and which way is better."""

    @abstractmethod
    def belief(self, designs: Sequence[Design]) -> str:
        """Where these designs' posteriors come from, to follow "under"."""

    @abstractmethod
    def learning(self, design: Design) -> Iterator[str]:
        """What a design that uses outcomes starts from."""

    def notation(self, designs: Sequence[Design]) -> Iterator[str]:
        """What a reader of these designs' formulas needs beside the `symbols`."""
        return iter(())

    @abstractmethod
    def told(self, imputation: Imputation) -> str:
        """What the rule is told of a missing outcome."""

    @abstractmethod
    def analysed(self, analysis: Analysis) -> str:
        """What the analysis makes of a missing outcome, in one short sentence."""

    @abstractmethod
    def counted(self, analysis: Analysis) -> Iterator[str]:
        """The same in full."""

    def aim(self, analysis: Analysis) -> str:
        """What a one-sided test looks for."""
        gain = 1 if analysis.alternative == "greater" else -1
        return f"a {self.terms.way(gain)} {self.terms.noun}"

    @abstractmethod
    def statistic(self, analysis: Analysis) -> Iterator[str]: ...

    @abstractmethod
    def null(self, analysis: Analysis, first: str, where: str) -> str:
        """What calibration simulates, to follow "with". `first` is what to call arm 0."""

    @abstractmethod
    def estimate(self, analysis: Analysis) -> str:
        """How an arm's level is estimated."""

    @property
    def effect_noun(self) -> str:
        """What an effect is a difference in, over all the scenarios."""
        return self.terms.noun

    @abstractmethod
    def interval(self, analysis: Analysis) -> Iterator[str]:
        """The effect's interval, and whatever else a reader of estimates needs."""

    def unconfirmed(self) -> Iterator[str]:
        """The study's choices that no outside result covers, unless their own words say so."""
        return iter(())
