"""A study's cells however they are held, and what the library and the command line show of them."""

import json
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from trialbandit.errors import TrialbanditError
from trialbandit.report.findings import findings
from trialbandit.report.presenting.answer import answer
from trialbandit.report.presenting.measures import CellJson, Cells
from trialbandit.report.presenting.slices import slices
from trialbandit.report.presenting.tables import Table, tables
from trialbandit.report.presenting.vocabulary import counted
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.study import Study
from trialbandit.study.results.finding import Finding

_MOST_SHOWN = 120


@dataclass(frozen=True)
class Finished:
    study: Study
    engine_version: str
    # The cells that are here, in order. An unfinished or cancelled job lacks some.
    indices: Collection[int]
    # A cell's JSON. As objects, the paper's whole study would take ten times the room.
    text_of: Callable[[int], str]

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.study)

    @property
    def is_whole(self) -> bool:
        return len(self.indices) == self.grid.cells

    def require_whole(self, what: str) -> None:
        if not self.is_whole:
            raise TrialbanditError(self._lacking(f"{what} needs them all"))

    def _lacking(self, consequence: str) -> str:
        return (
            f"These results have {len(self.indices):,} of the study's {self.grid.cells:,} cells, "
            f"and {consequence}."
        )

    def each(self) -> Iterator[CellJson]:
        return (json.loads(self.text_of(index)) for index in self.indices)

    def cells(self, indices: list[int]) -> Cells:
        if any(index not in self.indices for index in indices):
            raise TrialbanditError(self._lacking("this needs some of the others"))
        return {index: json.loads(self.text_of(index)) for index in indices}

    def findings(self) -> list[Finding]:
        self.require_whole("each finding")
        return findings(self.grid, self.each())

    def answer(self) -> Table:
        return answer(self.study, slices(self.grid, Filters()), self.cells)

    def first_tables(self) -> tuple[list[Table], str]:
        """Tables of as many cells as can be read on a screen, and how many those are, in words."""
        parts = slices(self.grid, Filters())
        if self.is_whole:
            parts = [part.within(_MOST_SHOWN // len(parts)) for part in parts]
        shown = [i for part in parts for i in part.indices() if i in self.indices][:_MOST_SHOWN]
        count = counted(self.grid.cells, "cell")
        if len(shown) < self.grid.cells:
            count = f"{len(shown)} of {count}"
        return tables(self.study, parts, self.cells(shown)), count
