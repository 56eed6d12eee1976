"""Puts cells together from chunks' tallies, which can arrive in any order.

A store keeps the tallies that must wait: runs that are partly done, runs whose nulls are not done,
and null runs. It is a dict in `simulate`, and a table in the service.
"""

from typing import Protocol

from trialbandit.analysis.summary import summarise
from trialbandit.engine.tally import Tally
from trialbandit.request.grid import Grid
from trialbandit.results.cell import Cell


class TallyStore(Protocol):
    def get(self, run: int, /) -> Tally | None: ...
    def __setitem__(self, run: int, tally: Tally, /) -> None: ...
    def __delitem__(self, run: int, /) -> None: ...


def finish_ready(
    grid: Grid, tallies: dict[int, Tally], stored: TallyStore
) -> tuple[list[Cell], dict[int, Tally]]:
    """The cells that need no merging, and the tallies left over.

    This only reads whole null runs, which never change, so it needs no lock on the store.
    """
    cells = {run: _cell(grid, run, tally, stored) for run, tally in tallies.items()}
    left = {run: tally for run, tally in tallies.items() if cells[run] is None}
    return [cell for cell in cells.values() if cell is not None], left


def merge(grid: Grid, tallies: dict[int, Tally], stored: TallyStore) -> list[Cell]:
    """Add tallies to the store, and take out the cells that this completes."""
    candidates: set[int] = set()
    for run, tally in tallies.items():
        earlier = stored.get(run)
        stored[run] = whole = earlier.merged(tally) if earlier else tally
        if whole.replications == grid.study.replications:
            candidates.update(grid.dependants(run) or [run])
    cells = []
    for run in sorted(candidates):
        if (waiting := stored.get(run)) and (cell := _cell(grid, run, waiting, stored)):
            cells.append(cell)
            del stored[run]
    return cells


def _cell(grid: Grid, run: int, tally: Tally, stored: TallyStore) -> Cell | None:
    whole = grid.study.replications
    if tally.replications < whole or grid.cell_index(run) is None:
        return None
    nulls = []
    for null_run in grid.nulls(run):
        null = stored.get(null_run)
        if null is None or null.replications < whole:
            return None
        nulls.append(null)
    return summarise(grid, run, tally, nulls)
