"""What the rest of the package may ask of a scenario's outcome, whatever its kind.

A level, such as a mean or a threshold, is read and shown as it was written. A difference is in the
outcome's units, and positive for better. The engine has working units, in which higher is better.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from trialbandit.errors import Found
from trialbandit.study.request.analysis import Analysis, Estimator, Test
from trialbandit.study.request.design import Design, Need
from trialbandit.study.request.fields import Settings
from trialbandit.study.request.imputation import Imputation, Method
from trialbandit.study.request.missingness import ByOutcome
from trialbandit.study.request.rules import RULES, Target

AnySettings = TypeVar("AnySettings", bound=Settings)


class Outcome(ABC):
    """A class says what its kind allows, and an instance holds one scenario's truth."""

    kind: ClassVar[str]
    # As in "for a binary outcome".
    noun: ClassVar[str]
    # A study's scenarios must all be of one family.
    family: ClassVar[str]
    # The keys that make a scenario this kind, all those that it takes, and how to write them.
    marks: ClassVar[tuple[str, ...]]
    keys: ClassVar[tuple[str, ...]]
    written_as: ClassVar[str]
    # A pattern for `label`, whose one group has the arms' numbers with " vs " between them.
    label_form: ClassVar[str]

    # What it can tell a rule.
    provides: ClassVar[frozenset[Need]]
    # The choices that it allows, each explained in a line.
    tests: ClassVar[Mapping[Test, str]]
    alternatives: ClassVar[Mapping[str, str]]
    estimators: ClassVar[Mapping[Estimator, str]]
    methods: ClassVar[Mapping[Method, str]]
    targets: ClassVar[Mapping[Target, str]]
    missing: ClassVar[Mapping[Any, str]]
    # The settings of designs, imputations and analyses whose default it changes.
    defaults: ClassVar[Mapping[str, Any]] = {}
    # The settings that it refuses, each with what to do instead.
    refused: ClassVar[Mapping[str, str]] = {}
    # The rules whose formula is not that of their class.
    formulas: ClassVar[Mapping[str, str]] = {}
    # The metrics that it does not have, those that have no quantiles, and those that have another
    # plain name and description.
    lacks: ClassVar[frozenset[str]] = frozenset()
    without_quantiles: ClassVar[frozenset[str]] = frozenset()
    renames: ClassVar[Mapping[str, tuple[str, str]]] = {}
    # What an arm has when it does better, as in "the arm with more successes".
    more: ClassVar[str]
    most: ClassVar[str]

    # In working units: means within `tie` are equal, and a lead of `rounding` is none.
    tie: ClassVar[float]
    rounding: ClassVar[float]

    # 1 if a higher level is better, and −1 if a lower one is.
    direction: int = 1
    unit: str | None = None

    def __init__(self, scenario: Any) -> None:
        self.drift: float = scenario.drift

    @classmethod
    @abstractmethod
    def check_keys(cls, scenario: Any) -> Found:
        """Why a scenario of this kind makes no sense. It also fills in defaults."""

    @property
    @abstractmethod
    def arms(self) -> int: ...

    @property
    @abstractmethod
    def arms_key(self) -> str:
        """The key that has an entry for each arm."""

    @property
    @abstractmethod
    def levels(self) -> list[float]:
        """Each arm's true success probability or mean, before any drift."""

    @property
    @abstractmethod
    def means(self) -> list[float]:
        """The same in working units."""

    @property
    @abstractmethod
    def variances(self) -> list[float]:
        """Those of one outcome on each arm, in working units."""

    @property
    @abstractmethod
    def working_unit(self) -> float:
        """The size of one, in the outcome's own units."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The truth in a few words, which starts a scenario's default name."""

    @property
    @abstractmethod
    def spoken(self) -> list[list[float]]:
        """Each list of numbers by which someone might name this truth."""

    @property
    @abstractmethod
    def less(self) -> tuple[str, str]:
        """What the alternative `less` tests for, and what was more likely meant."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """What is hashed into a trial's seeds, the drift included."""

    @abstractmethod
    def null(self, level: float, gain: float) -> dict[str, Any]:
        """The keys that change in a null, where every arm has just this gain on the control."""

    @abstractmethod
    def check_null(self, analysis: Analysis) -> Found:
        """Why this analysis's nulls cannot be simulated."""

    @property
    def aims_lower(self) -> bool:
        """Whether the numbers that the scenario was written with are better when they are lower."""
        return self.direction < 0

    @property
    def effects(self) -> list[float]:
        """How much better each arm truly is than the control, in the outcome's units."""
        means = self.means
        return [(mean - means[0]) * self.working_unit for mean in means]

    @property
    def control_sd(self) -> float:
        """The true standard deviation of one outcome on the control, in the outcome's units."""
        return float(self.variances[0] ** 0.5 * self.working_unit)

    @property
    def best_arms(self) -> list[int]:
        means = self.means
        return [k for k, mean in enumerate(means) if mean >= max(means) - self.tie]

    @property
    def arms_differ(self) -> bool:
        return len(self.best_arms) < self.arms

    def lead_of(self, gain: float, analysis: Analysis) -> float:
        """How far a gain in working units lies inside the alternative; 0 if it does not."""
        tested = analysis.tested_difference / self.working_unit
        lead = {"greater": gain - tested, "less": -gain, "two_sided": abs(gain)}
        return lead[analysis.alternative] if lead[analysis.alternative] > self.rounding else 0.0

    def tested_gains(self, analysis: Analysis) -> list[float]:
        """Each arm's true gain over the control, in the sense of this analysis's test."""
        means = self.means
        return [mean - means[0] for mean in means]

    def leads(self, analysis: Analysis) -> list[float]:
        """How far each arm lies inside the alternative: 0 for the control, and any outside it."""
        return [0.0, *(self.lead_of(gain, analysis) for gain in self.tested_gains(analysis)[1:])]

    def effective_arms(self, design: Design, analysis: Analysis) -> list[int]:
        """The arms whose rejection is right: those that differ as tested, or the one best."""
        return design.stopping_kind.effective_arms(self, analysis)

    def separation(self, design: Design, analysis: Analysis) -> tuple[float, float]:
        """The largest lead that a trial could find, and its two arms' variances added together."""
        lead, arm, other = design.stopping_kind.separation(self, analysis)
        return lead, self.variances[arm] + self.variances[other]

    def null_levels(self, analysis: Analysis) -> list[float]:
        """The control's level in each null that calibrates this scenario."""
        if not analysis.calibrate:
            return []
        return list(dict.fromkeys(analysis.null_success or self.levels[:1]))

    @classmethod
    def settled(cls, entry: AnySettings) -> AnySettings:
        """A design, imputation or analysis, with the defaults that it has under this outcome."""
        return entry.with_defaults(cls.defaults) if cls.defaults else entry

    @classmethod
    def rules(cls) -> dict[str, str]:
        """The rules that it allows, each with its formula."""
        return {
            name: cls.formulas.get(name, rule.formula)
            for name, rule in RULES.items()
            if rule.needs in cls.provides
        }

    @classmethod
    def choices(cls) -> dict[str, Mapping[Any, str]]:
        """By the name of the setting."""
        return {
            "test": cls.tests,
            "alternative": cls.alternatives,
            "estimator": cls.estimators,
            "method": cls.methods,
            "target": cls.targets,
            "missing": cls.missing,
        }

    @classmethod
    def refusals(cls, entry: Design | Imputation | Analysis | ByOutcome) -> Found:
        """The settings of a `settled` entry that no outcome of this kind takes."""
        given = vars(entry)
        if isinstance(entry, Design) and entry.needs not in cls.provides:
            detail = f"{entry.rule} needs {entry.needs}, which {cls.noun} does not have."
            yield ("rule",), f"{detail} Choose from: {', '.join(cls.rules())}."
        for key, allowed in cls.choices().items():
            if isinstance(name := given.get(key), str) and name not in allowed:
                yield (
                    (key,),
                    f"'{name}' is not supported with {cls.noun}. {cls._instead(key, allowed)}",
                )
        for key, instead in cls.refused.items():
            if given.get(key) is not None:
                yield (key,), f"'{key}' is not supported with {cls.noun}. {instead}"

    @classmethod
    def _instead(cls, key: str, allowed: Mapping[Any, str]) -> str:
        return f"Choose from: {', '.join(map(repr, allowed))}."

    def misfits(self, entry: Design | Imputation | Analysis) -> Found:
        """The levels and differences in an entry that do not suit this scenario."""
        return iter(())
