"""Puts cells together from chunks' tallies, which can arrive in any order.

A store keeps the tallies that must wait: runs that are partly done, and those of cells that are not
done. It is a dict in `simulate`, and a table in the service.
"""

from typing import NamedTuple, Protocol

from trialbandit.engine.planning.chunks import Chunk, later_chunks
from trialbandit.engine.planning.rounds import FixedDesign, course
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
    """The rounds that are whole, and then what the course found, or the round that it waits for."""

    whole: list[Round]
    outcome: Cell | FixedDesign | Round


class _Replayer:
    """Replays courses from a store, and each planning cell's only once."""

    def __init__(self, grid: Grid, stored: TallyStore) -> None:
        self._grid, self._stored = grid, stored
        self._fixed: dict[int, FixedDesign] = {}

    def replay(self, number: int, own: Tally | None = None) -> _Replay:
        """`own` is the tally of the cell's own run, if that is not in the store."""
        rounds = course(self._grid, number, self._fixed_for(number))
        whole: list[Round] = []
        waiting = next(rounds)
        while True:
            tallies = []
            for run in waiting.runs:
                tally = own if own and run.number == number else self._stored.get(run.number)
                if tally is None or tally.replications < run.replications:
                    return _Replay(whole, waiting)
                tallies.append(tally)
            whole.append(waiting)
            try:
                waiting = rounds.send(tallies)
            except StopIteration as end:
                return _Replay(whole, end.value)

    def _fixed_for(self, number: int) -> FixedDesign | None:
        if (planning := self._grid.planning_cell(number)) is None:
            return None
        if planning not in self._fixed:
            found = self.replay(planning).outcome
            # A cell gets its chunks only when its planning cell is done, whose tallies are kept.
            assert isinstance(found, FixedDesign)
            self._fixed[planning] = found
        return self._fixed[planning]


def finish_ready(grid: Grid, tallies: Tallies, stored: TallyStore) -> tuple[list[Cell], Tallies]:
    """The cells that need no merging, and the tallies left over.

    This only reads whole runs of nulls and of planning cells, which never change, so it needs no
    lock on the store.
    """
    cells, left, replayer = [], {}, _Replayer(grid, stored)
    for run, tally in tallies.items():
        section, _ = grid.locate(run.number)
        outcome = None
        if tally.replications == run.replications and not (section.search or section.is_null):
            outcome = replayer.replay(run.number, own=tally).outcome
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
    cells, replayer = [], _Replayer(grid, stored)
    rounds: dict[int, Round] = {}
    for number in sorted({cell for run in completed for cell in grid.dependants(run)}):
        whole, outcome = replayer.replay(number)
        if isinstance(outcome, Cell):
            cells.append(outcome)
            # The grid's null runs may be shared, and are kept.
            for used in {run.number for done in whole for run in done.runs} - {*grid.nulls(number)}:
                del stored[used]
        elif isinstance(outcome, FixedDesign):
            rounds |= {cell: outcome.round_for(grid, cell) for cell in grid.planned_cells(number)}
        elif whole and any(run.number in completed for run in whole[-1].runs):
            rounds[number] = outcome
    return cells, later_chunks(grid, rounds)


def family(grid: Grid, run: int) -> int:
    """Merging a run's tally changes what follows only for runs with the same family number."""
    section, offset = grid.locate(run)
    if not (section.nulls or section.is_null):
        return section.first_run + offset
    # Scenarios can share their nulls, and so can missingness settings.
    _, at = grid.within(run)
    missingness = 0 if grid.shares_nulls_across_missingness(section) else at.missingness
    study = grid.study
    return (missingness * len(study.designs) + at.design) * len(study.imputation) + at.imputation
