"""The sentences that go with each kind of stopping."""

from collections.abc import Iterable

from trialbandit.report.presenting.stopping.best import ForTheBest
from trialbandit.report.presenting.stopping.control import AgainstControl
from trialbandit.report.presenting.stopping.sentences import Sentences
from trialbandit.study.request.design import Design
from trialbandit.study.request.stopping_kinds import Compare

SENTENCES: dict[Compare, Sentences] = {"control": AgainstControl(), "best": ForTheBest()}


def sentences_of(design: Design) -> Sentences:
    return SENTENCES[design.stopping_kind.name]


def kinds_among(designs: Iterable[Design]) -> list[Sentences]:
    found = set(map(sentences_of, designs))
    return [kind for kind in SENTENCES.values() if kind in found]


def with_control(designs: Iterable[Design]) -> list[Design]:
    return [design for design in designs if sentences_of(design).has_control]


def without_control(designs: Iterable[Design]) -> list[Design]:
    return [design for design in designs if not sentences_of(design).has_control]
