"""A cell's course: the rounds of runs that it needs, each chosen from the tallies before it.

Most cells take one round. A calibrated design with looks needs its nulls before its own run, and a
search needs each size's power before the next. A course is a pure function of the study and of the
whole tallies, so it is replayed from its start whenever one is added, and nothing else is stored.
"""

from collections.abc import Generator

from trialbandit.engine.analysis.summary import summarise
from trialbandit.engine.planning.runs import Round, Run, Sizing, run_sizings
from trialbandit.engine.planning.searching import search_rounds
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.grid import Grid
from trialbandit.study.results.cell import Cell

# It yields each round, is sent that round's whole tallies, and returns the cell.
Course = Generator[Round, list[Tally], Cell]


def course(grid: Grid, number: int) -> Course:
    """That of the cell whose own run has this number."""
    section, _ = grid.locate(number)
    index = grid.cell_index(number)
    assert index is not None
    if section.search:
        finished, found = yield from search_rounds(grid, number, section.search)
        return summarise(index, *finished).model_copy(update={"search": found})
    n, replications = section.scenario.n, grid.study.replications
    nulls = [Run(null, n, replications) for null in grid.nulls(number)]
    [finished] = yield from run_sizings(grid, [Sizing(Run(number, n, replications), nulls)], 1)
    return summarise(index, *finished)
