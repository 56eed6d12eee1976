"""A finding before it is put into words."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from itertools import chain, islice

from trialbandit.report.findings.places import Place
from trialbandit.study.results.finding import FindingKind, Level

_MOST_CELLS = 200


@dataclass(frozen=True)
class Claim:
    """One thing that is true of some cells. A subclass's docstring says exactly what."""


@dataclass(frozen=True, eq=False)
class Conclusion:
    kind: FindingKind
    level: Level
    claims: list[Claim]
    # The cells that bear it out, those that it quotes first.
    cells: list[int]


def conclude(
    kind: FindingKind, level: Level, claims: Iterable[Claim], more: Iterable[Place] = ()
) -> Conclusion:
    """`more` are further cells that bear the claims out."""
    claims = list(claims)
    places = chain(_places_in(claims), islice(more, _MOST_CELLS))
    cells = dict.fromkeys(place.cell for place in places)
    return Conclusion(kind, level, claims, list(cells)[:_MOST_CELLS])


def _places_in(value: object) -> Iterator[Place]:
    if isinstance(value, Place):
        yield value
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _places_in(part)
    elif is_dataclass(value) and isinstance(value, Claim):
        yield from _places_in([getattr(value, field.name) for field in fields(value)])
