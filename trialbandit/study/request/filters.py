"""Filters, which choose some of a study's cells."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Filters:
    """A scenario's name, a design's label, and positions from 0 in the other lists."""

    scenario: str | None = None
    design: str | None = None
    missingness: int | None = None
    imputation: int | None = None
    analysis: int | None = None


def answering_to(text: str | None, names: Sequence[Sequence[str]]) -> Collection[int]:
    """The positions that a filter means. Each entry has several names, of which earlier ones win.

    Letter case counts only where it tells entries apart.
    """
    if text is None:
        return range(len(names))
    for spelling in (str, str.casefold):
        for of_each in zip(*names, strict=True):
            if found := {at for at, name in enumerate(of_each) if spelling(name) == spelling(text)}:
                return found
    return ()
