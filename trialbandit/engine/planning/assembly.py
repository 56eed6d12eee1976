"""Puts cells together from chunks' tallies, which can arrive in any order.

A store keeps the tallies that must wait: runs that are partly done, and those of cells that are not
done. It is a dict in `simulate`, and a table in the service.
"""

from typing import NamedTuple, Protocol

from trialbandit.engine.planning.chunks import Chunk, later_chunks
from trialbandit.engine.planning.rounds import course
from trialbandit.engine.planning.runs import Round, Run
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.grid import Grid
from trialbandit.study.results.cell import Cell

Tallies = dict[Run, Tally]


class TallyStore(Protocol):
    def get(self, run: int, /) -> Tally | None: ...
    def __setitem__(self, run: int, tally: Tally, /) -> None: ...
    def __delitem__(self, run: int, /) -> None: ...


class _Replay(NamedTuple):
    """The rounds that are whole, and then the cell or else the round that it waits for."""

    whole: list[Round]
    outcome: Cell | Round


def finish_ready(grid: Grid, tallies: Tallies, stored: TallyStore) -> tuple[list[Cell], Tallies]:
    """The cells that need no merging, and the tallies left over.

    This only reads whole null runs, which never change, so it needs no lock on the store.
    """
    cells, left = [], {}
    for run, tally in tallies.items():
        section, _ = grid.locate(run.number)
        outcome = None
        if tally.replications == run.replications and not (section.search or section.dependants):
            outcome = _replay(grid, run.number, stored, own=tally).outcome
        if isinstance(outcome, Cell):
            cells.append(outcome)
        else:
            left[run] = tally
    return cells, left


def merge(grid: Grid, tallies: Tallies, stored: TallyStore) -> tuple[list[Cell], list[Chunk]]:
    """Add tallies to the store. Gives the cells that this completes, and the chunks that follow.

    Both must be kept in the same transaction as the tallies, as neither is ever given again.
    """
    completed = set()
    for run, tally in tallies.items():
        earlier = stored.get(run.number)
        stored[run.number] = merged = earlier.merged(tally) if earlier else tally
        if merged.replications == run.replications:
            completed.add(run.number)
    cells, rounds = [], {}
    for number in sorted({cell for run in completed for cell in grid.dependants(run)}):
        whole, outcome = _replay(grid, number, stored)
        if isinstance(outcome, Cell):
            cells.append(outcome)
            # The grid's null runs may be shared, and are kept.
            for used in {run.number for done in whole for run in done.runs} - {*grid.nulls(number)}:
                del stored[used]
        elif whole and any(run.number in completed for run in whole[-1].runs):
            rounds[number] = outcome
    return cells, later_chunks(grid, rounds)


def family(grid: Grid, run: int) -> int:
    """Merging a run's tally touches only those of runs with the same family number."""
    section, offset = grid.locate(run)
    # Scenarios can share their nulls.
    return offset if section.nulls or section.dependants else section.first_run + offset


def _replay(grid: Grid, number: int, stored: TallyStore, own: Tally | None = None) -> _Replay:
    """`own` is the tally of the cell's own run, if that is not in the store."""
    rounds = course(grid, number)
    whole: list[Round] = []
    waiting = next(rounds)
    while True:
        tallies = []
        for run in waiting.runs:
            tally = own if own and run.number == number else stored.get(run.number)
            if tally is None or tally.replications < run.replications:
                return _Replay(whole, waiting)
            tallies.append(tally)
        whole.append(waiting)
        try:
            waiting = rounds.send(tallies)
        except StopIteration as end:
            return _Replay(whole, end.value)
