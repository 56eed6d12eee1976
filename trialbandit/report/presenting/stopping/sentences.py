"""What tables and the report may ask about a design's stopping, whatever its kind.

Where a method takes `alone`, that is whether every design of the study is of this kind, so that a
sentence need not say which designs it is about.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from trialbandit.report.presenting.outcomes.methods import Methods
from trialbandit.study.request.design import Design
from trialbandit.study.request.outcomes.outcome import Outcome


class Sentences(ABC):
    # Whether arm 0 is a control.
    has_control: ClassVar[bool]
    # What an arm does when it passes the efficacy bound.
    rejects: ClassVar[str]
    # The start of a sentence on the efficacy bound, and the subject of one on futility.
    on_efficacy: ClassVar[str]
    droppable: ClassVar[str]
    # What a look needs the posteriors for, whatever the test and the other settings.
    posterior_uses: ClassVar[tuple[str, ...]]
    # What ends the sentence "How often this arm is found equivalent".
    equivalent_to: ClassVar[str]

    @abstractmethod
    def has_z(self, design: Design) -> bool:
        """Whether a protocol would give an arm's statistic as a z, and not as a probability."""

    def statistic(self, design: Design, methods: Methods, alone: bool) -> Iterator[str]:
        """What an arm is judged by, unless that is the analysis's test."""
        return iter(())

    @abstractmethod
    def equivalence(self, methods: Methods, difference: str, bound: str) -> Iterator[str]:
        """When arms are equivalent, and what follows. `difference` has its unit."""

    @abstractmethod
    def order(self, design: Design) -> Iterator[str]:
        """Which decision comes first at a look, if it has more than efficacy and futility."""

    @abstractmethod
    def ending(self, design: Design, arms: int) -> Iterator[str]:
        """When the trial ends, and where its patients go until then."""

    def on_rejection(self, alone: bool) -> Iterator[str]:
        """Under a table of rejections."""
        return iter(())

    def on_type_one_error(self, outcomes: Sequence[Outcome], alone: bool) -> Iterator[str]:
        """Under a table of type I errors in scenarios with these outcomes."""
        return iter(())

    @abstractmethod
    def on_equivalence(self, noun: str, difference: str, alone: bool) -> str:
        """Under a table of how often arms are found equivalent."""
