"""What tables, figures, findings and the report may ask about the outcome, whatever its kind.

Cells hold a difference as a gain, which is positive for better. Readers get it in the outcome's own
terms, where a gain may be a fall.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from trialbandit.study.request.scenario import ScenarioSeries


class Wording(NamedTuple):
    name: str
    meaning: str


class ByArm(NamedTuple):
    """Something that each arm has, such as a "mean", and its value on each."""

    noun: str
    values: list[str]


class Terms(ABC):
    """Words that are true of all of some scenarios, and often of just one."""

    # The metric that says how well a trial's patients do.
    benefit: ClassVar[str]
    # Whether levels and differences may be shown as percentages.
    is_share: ClassVar[bool]
    # What a patient has, as in "a binary outcome", and a sentence on what drift does to it.
    nature: ClassVar[str]
    drifting: ClassVar[str]
    # What an analysis does that leaves no missing outcome out.
    filling_in: ClassVar[str]

    def __init__(self, scenarios: Sequence[ScenarioSeries]) -> None:
        self.scenarios = scenarios
        self.outcomes = [scenario.outcome for scenario in scenarios]
        # Times this, a gain is a change in the `noun`.
        self.sign = -1 if all(outcome.aims_lower for outcome in self.outcomes) else 1
        first, *others = {outcome.unit for outcome in self.outcomes}
        # It is users' text.
        self.unit = None if others else first

    @property
    @abstractmethod
    def noun(self) -> str:
        """What an arm has, and a trial estimates: "failure rate", "mean" or "mean score"."""

    @property
    @abstractmethod
    def material_bias(self) -> float:
        """The least that is worth a reader's attention, in the outcome's units."""

    @property
    def magnitude(self) -> int:
        """The power of ten in which results are best printed."""
        return 0

    @property
    def implied_keys(self) -> tuple[str, ...]:
        """Those that the scenarios have only because others that were written imply them."""
        return ()

    def with_unit(self, number: str) -> str:
        return f"{number} {self.unit}" if self.unit else number

    def titled(self, name: str) -> str:
        """A heading or an axis for something in the outcome's units: "Mean outcome (mmHg)"."""
        return f"{name} ({self.unit})" if self.unit else name

    @abstractmethod
    def level(self, level: float) -> str:
        """One of `Outcome.levels` as a value of the `noun`: "140 mmHg"."""

    @abstractmethod
    def number(self, value: float, signed: bool = False) -> str:
        """An estimated difference, rounded for a sentence, and without its unit."""

    def amount(self, gain: float) -> str:
        """Its size alone: "2.1 mmHg"."""
        return self.with_unit(self.number(abs(gain)))

    def change(self, gain: float) -> str:
        """As a change in the `noun`: "-2.1 mmHg"."""
        return self.with_unit(self.number(self.sign * gain, signed=True))

    def way(self, gain: float) -> str:
        """Which way a gain takes the `noun`: "lower"."""
        return "higher" if self.sign * gain > 0 else "lower"

    def side(self, gain: float) -> str:
        """The same, to go before what it is compared with: "below"."""
        return "above" if self.sign * gain > 0 else "below"

    def difference(self, gain: float) -> str:
        """Its size and its way: "2.1 mmHg lower"."""
        return f"{self.amount(gain)} {self.way(gain)}"

    @abstractmethod
    def gained(self, gain: float) -> str:
        """A gain in the `benefit` metric: "3.2 fewer failures", "a mean outcome 2 mmHg lower"."""

    @abstractmethod
    def turns(self, metric: str, has_looks: bool) -> bool:
        """Whether readers get this metric the other way round from cells."""

    @abstractmethod
    def wording(self, metric: str, turned: bool) -> Wording | None:
        """A metric's plain name, with no unit, and its meaning. None if they are the cell's own."""

    @abstractmethod
    def for_patients(self, metrics: list[str], has_looks: bool) -> list[str]:
        """The columns that stand for these in a table of what patients get."""

    def has_unit(self, metric: str) -> bool:
        """Whether this metric is in the outcome's units."""
        return False

    @property
    def drift_name(self) -> str:
        """For an axis of the first scenario's drift."""
        way = "Fall" if self.sign < 0 else "Rise"
        return self.titled(f"{way} in the {self.noun} during the trial")

    def on_indices(self) -> list[str]:
        """Sentences on how to read a rule's indices."""
        return []

    @abstractmethod
    def halves(self, threshold: float | None) -> tuple[str, str]:
        """The outcomes that `on_success` and `on_failure` are about, as plural nouns."""

    @abstractmethod
    def truth(self) -> list[ByArm]:
        """What the first scenario assumes of each arm."""

    @abstractmethod
    def remarks(self) -> list[str]:
        """Phrases to follow that, on its drift and the like."""

    def chances(self) -> dict[str, list[float]]:
        """Each arm's chance of each outcome in the first scenario, if `truth` leaves that open."""
        return {}

    def in_null(self, is_shifted: bool) -> str:
        """A phrase on what a null settles beside each arm's level, if there is more to settle."""
        return ""

    def beside_bias(self, control: str) -> list[str]:
        """Phrases on what a bias in the first scenario is judged against."""
        return []

    def on_bias(self) -> list[str]:
        """Sentences on how to read a table of biases."""
        return []

    @abstractmethod
    def traced(self, outcome: float) -> str:
        """One patient's outcome, without its unit."""

    @abstractmethod
    def index(self, index: float) -> str:
        """An arm's index in a trace."""
