"""A cell's course: the rounds of runs that it needs, each chosen from the tallies before it.

Most cells take one round. A calibrated design with looks needs its nulls before its own run, and a
search needs each size's power before the next. Under a plan, a planning cell does both once for a
design, and the cells that wait for it then take one round each. A course is a pure function of the
study and of the whole tallies, so it is replayed from its start whenever one is added, and nothing
else is stored.
"""

from collections.abc import Generator
from typing import NamedTuple

from trialbandit.engine.analysis.summary import calibration_of, summarise
from trialbandit.engine.planning.runs import (
    Round,
    Run,
    Sizing,
    listed_nulls,
    run_sizings,
    threshold_of,
)
from trialbandit.engine.planning.searching import search_rounds
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.grid import Grid
from trialbandit.study.results.cell import Calibration, Cell, Search


class FixedDesign(NamedTuple):
    """What a planning cell finds."""

    n: int
    calibrated_value: float | None
    calibration: Calibration | None
    search: Search | None

    def round_for(self, grid: Grid, number: int) -> Round:
        """The one round of a cell that waited for this."""
        run = Run(number, self.n, grid.study.replications, calibrated_value=self.calibrated_value)
        return Round([run], 1)


# It yields each round, is sent that round's whole tallies, and returns what it has found.
Course = Generator[Round, list[Tally], Cell | FixedDesign]


def course(grid: Grid, number: int, fixed: FixedDesign | None = None) -> Course:
    """That of the cell or planning cell whose own run has this number.

    `fixed` is what its planning cell has found, if it waits for one.
    """
    section, _ = grid.locate(number)
    index = grid.cell_index(number)
    if index is None:
        return (yield from _fix(grid, number))
    if fixed:
        only = fixed.round_for(grid, number)
        [tally] = yield only
        cell = summarise(index, only.runs[0].trial(grid), tally, None)
        return cell.model_copy(update={"calibration": fixed.calibration, "search": fixed.search})
    if section.search:
        finished, found = yield from search_rounds(grid, number, section.search)
        return summarise(index, *finished).model_copy(update={"search": found})
    own = Run(number, section.scenario.n, grid.study.replications)
    [finished] = yield from run_sizings(grid, [Sizing(own, listed_nulls(grid, number))], 1)
    return summarise(index, *finished)


def _fix(grid: Grid, number: int) -> Generator[Round, list[Tally], FixedDesign]:
    """At a given n, only the planning cell's nulls are needed."""
    trial, found = grid.trial(number), None
    if search := grid.locate(number)[0].search:
        (trial, _, threshold), found = yield from search_rounds(grid, number, search)
    else:
        threshold = threshold_of(trial, (yield Round(listed_nulls(grid, number), 0)))
    if threshold is None:
        return FixedDesign(trial.scenario.n, None, None, found)
    calibration = calibration_of(trial, threshold)
    return FixedDesign(trial.scenario.n, threshold.critical_value, calibration, found)
