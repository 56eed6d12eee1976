"""What normal outcomes and scales share. Their working units are (y − the control's mean)/σ.

σ is the control's true standard deviation, and the sign is turned if lower is better.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import BeforeValidator

from trialbandit.errors import Found, Location
from trialbandit.study.request.analysis import Analysis, Test
from trialbandit.study.request.design import Design, Need
from trialbandit.study.request.fields import (
    Input,
    Name,
    left_out_if_none,
    listed,
    name_among,
    per_arm,
    show,
)
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import ByOutcome
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.rules import BiasedCoin

# Arms' means lie within this many σ of the control's, and their SDs within this factor of σ.
FURTHEST = 100
# A stand-in, a margin or a futility difference may be this many σ.
_FURTHEST_SETTING = 10_000
LEAST_SD = 1e-50
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
NUMBERS = rf"{NUMBER}(?: vs {NUMBER})*"
DIRECTION = "(?:, lower is better)?"

Better = Literal["higher", "lower"]
TESTS: dict[Test, str] = {
    "welch": "Welch's t test, with each arm's own variance.",
    "student": "Student's t test, with the two arms' variances pooled.",
    "posterior": "The posterior probability of a difference, with a normal posterior and no prior.",
    "stratified": "A test of the means within periods of time, which drift cannot fool.",
}
_THOMPSON = "probability ∝ max(P(arm is best), 1e-10)^"


class NumericKeys(Input):
    better: Annotated[Better, BeforeValidator(name_among("direction", get_args(Better)))] | None = (
        left_out_if_none()
    )
    """Whether a `higher` numeric outcome is the better, as by default, or a `lower` one."""
    unit: Name | None = left_out_if_none()
    """What a numeric outcome is measured in, such as mmHg. It changes no number."""


def versus(numbers: Iterable[float], digits: int = 15) -> str:
    return " vs ".join(f"{number:.{digits}g}" for number in numbers)


class Numeric(Outcome):
    family = "numeric"
    provides = frozenset({Need.NOTHING, Need.MEAN_AND_VARIANCE, Need.CHANCE_OF_BEING_BEST})
    tests: ClassVar[Mapping[Test, str]] = TESTS
    alternatives = {
        "greater": "One-sided: an experimental arm is better than the control, whichever way is "
        "better.",
        "less": "One-sided: an experimental arm is worse. Rules still seek better outcomes.",
        "two_sided": "An experimental arm differs from the control in either direction.",
    }
    estimators = {
        "mean": "The mean of an arm's analysed outcomes.",
        "ipw": "The same, weighting each patient by one over the probability of their allocation.",
    }
    methods = {
        "none": "The rule is told nothing of a missing outcome.",
        "mean": "The rule is told the arm's observed mean, or nothing while the arm has no "
        "observations.",
        "posterior": "The rule is told a draw from a normal prediction of the arm's next outcome, "
        "or nothing while the arm has fewer than two observations.",
        "value": "The rule is told a stand-in value in place of a missing outcome.",
    }
    targets = {
        "Neyman": "Shares ∝ s, the arm's standard deviation, for the most power.",
        "ZR": "Zhang and Rosenberger's shares ∝ s/√L, where L is how much worse the arm's mean is "
        "than the ideal.",
    }
    missing = {"exclude": "The analysis leaves out patients whose outcome is missing."}
    defaults = {
        "test": "welch",
        "estimator": "mean",
        "target": "Neyman",
        "prior": None,
        "initial": None,
        "interval": None,
    }
    refused = {
        "prior": "Leave it out: the arms have equal weights until each has two outcomes, and a "
        "burn_in makes that start longer.",
        "posterior_draws": "Leave it out for the exact rule.",
        "initial": "Leave it out: nothing is imputed until the arm has an observation.",
        "interval": "Leave it out: the interval is Welch's.",
        "null_success": "Leave it out: the null gives every arm the control's mean.",
    }
    formulas = {
        "TTS": f"{_THOMPSON}c, where c = t / 2n",
        "RTS": f"{_THOMPSON}power",
        "CB": "index ȳ",
        "GI": "index ȳ + s·g(m)",
        "UCB": "index ȳ + s·√(2 ln max(1, t) / m)",
        "RandUCB": "index ȳ + s·Z/√m, where Z is a discretised half-normal from lower to upper",
        "RBI": "index ȳ + s·Z·K/m, where Z is exponential with mean K",
        "RGI": "index ȳ + s·g(m) + s·Z·K/m, where Z is exponential with mean K",
    }
    lacks = frozenset({"successes", "failures", "imputed_successes", "imputed_failures"})
    without_quantiles = frozenset({"ens", "ons"})
    renames = {
        "ens": ("Total outcome", "The sum of all outcomes, the unobserved ones too."),
        "ons": ("Observed total", "The sum of the observed outcomes."),
        "regret": ("Benefit lost", "The sum over patients of the best mean less their arm's."),
        "bias": ("Bias of the mean", "How much better the estimated mean is than the true one."),
        "squared_error": ("Squared error of the mean", "The squared error of the estimated mean."),
        "predicted_bias": (
            "Predicted bias",
            "The bias that the covariance of the arm's size and mean predicts.",
        ),
        "effect_bias": (
            "Bias of the effect",
            "The estimated benefit over the control, less the true one.",
        ),
    }
    more, most = "better outcomes", "the best outcomes"
    tie = rounding = 1e-9

    def __init__(self, scenario: Any) -> None:
        super().__init__(scenario)
        self.direction = -1 if scenario.better == "lower" else 1
        self.unit = scenario.unit

    @abstractmethod
    def working(self, level: float) -> float:
        """A level in working units."""

    @property
    @abstractmethod
    def working_drift(self) -> float:
        """The drift as the engine applies it, which does not depend on the units."""

    @abstractmethod
    def _shape(self) -> list[float]:
        """Numbers that describe the arms' distributions, and do not depend on the units."""

    def stand_ins(self, given: float | list[float]) -> list[float]:
        """One for each arm, in working units."""
        return [self.working(level) for level in per_arm(given, self.arms)]

    def identity(self) -> dict[str, Any]:
        """Other units must give the same trials, though they change the numbers' last digits.

        So the numbers are put in coarse bins, whose edges are no decimal that anyone would write.
        """
        numbers = (self.working_drift, *self._shape())
        return {self.kind: [math.floor(1000 * number + 1 / math.pi) for number in numbers]}

    def _with_direction(self, label: str) -> str:
        return label if self.direction > 0 else f"{label}, lower is better"

    @property
    def less(self) -> tuple[str, str]:
        remedy = 'If a lower outcome is the better one, give the scenario "better": "lower", and'
        if self.direction < 0:
            remedy = "To test for a lower outcome, which is the better one here,"
        return "a worse outcome", f'{remedy} write "alternative": "greater".'

    @classmethod
    def check_keys(cls, scenario: Any) -> Found:
        """A subclass first checks that its own keys can be read."""
        if scenario.better is None:
            scenario.set_default("better", "higher")
        outcome = cls(scenario)
        spread = outcome.working_unit
        for k, (mean, variance) in enumerate(zip(outcome.means, outcome.variances, strict=True)):
            if abs(mean) > FURTHEST * (1 + cls.tie):
                yield (
                    (outcome.arms_key,),
                    f"Arm {k}'s mean is {abs(mean):.4g} of the control's SDs ({spread:.4g}) from "
                    f"the control's, and the most is {FURTHEST}. Write all in the same units.",
                )
            if not 1 - cls.tie <= FURTHEST * math.sqrt(variance) <= FURTHEST**2 * (1 + cls.tie):
                yield (
                    (outcome.spread_key,),
                    f"Arm {k}'s SD is {math.sqrt(variance):.4g} times the control's, and must be "
                    f"within a factor of {FURTHEST} of it.",
                )

    @property
    @abstractmethod
    def spread_key(self) -> str:
        """The key that sets the arms' standard deviations."""

    @classmethod
    def refusals(cls, entry: Design | Imputation | Analysis | ByOutcome) -> Found:
        yield from super().refusals(entry)
        if isinstance(entry, ByOutcome) and entry.differs and entry.threshold is None:
            yield (
                ("threshold",),
                'Rates that differ by a numeric outcome need a "threshold": an outcome at least as '
                "good as that counts as a success here.",
            )

    @classmethod
    def _instead(cls, key: str, allowed: Mapping[Any, str]) -> str:
        if key == "missing":
            return (
                "Write 'exclude', or the outcome to count in its place: a number, or one per arm."
            )
        return super()._instead(key, allowed)

    @classmethod
    def settled(cls, entry: Any) -> Any:
        entry = super().settled(entry)
        if isinstance(entry, Analysis) and entry.estimator == "proportion":
            return entry.model_copy(update={"estimator": "mean"})
        return entry

    def misfits(self, entry: Design | Imputation | Analysis) -> Found:
        if isinstance(entry, Imputation):
            yield from self._check_stand_in(("value",), entry.value)
        elif isinstance(entry, Analysis):
            yield from self._check_stand_in(("missing",), entry.stand_in)
            yield from self._check_difference((entry.difference_key,), entry.tested_difference)
        elif entry.stopping and entry.stopping.futility:
            at = ("stopping", "futility", "difference")
            yield from self._check_difference(at, entry.stopping.futility.difference or 0)
        if isinstance(entry, Design) and entry.stopping and entry.stopping.equivalence:
            at = ("stopping", "equivalence", "difference")
            yield from self._check_difference(at, entry.stopping.equivalence.difference)
        if isinstance(entry, BiasedCoin) and entry.ideal is not None:
            best = self.best_arms[0]
            if self.working(entry.ideal) <= self.means[best] + self.tie:
                side = "above" if self.direction > 0 else "below"
                yield (
                    ("ideal",),
                    f"ZR's ideal ({show(entry.ideal)}) must be better than every true mean. Write "
                    f'an "ideal" {side} {show(self.levels[best])}.',
                )

    def _check_stand_in(self, at: Location, given: float | list[float] | None) -> Found:
        for level in [] if given is None else listed(given):
            if abs(self.working(level)) > _FURTHEST_SETTING:
                yield (
                    at,
                    f"The stand-in {show(level)} is over {_FURTHEST_SETTING:,} SDs from the "
                    f"control's mean ({show(self.levels[0])}). Write it in the outcome's units.",
                )

    def _check_difference(self, at: Location, difference: float) -> Found:
        if abs(difference) > _FURTHEST_SETTING * self.working_unit:
            yield (
                at,
                f"This is over {_FURTHEST_SETTING:,} of the control's SDs "
                f"({self.working_unit:.4g}). Write it in the outcome's units.",
            )
