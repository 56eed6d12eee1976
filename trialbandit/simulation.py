"""Runs a study in this process, with no server."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from trialbandit.cancelling import Cancellation
from trialbandit.engine.tally import Tally
from trialbandit.exporting.results import Results
from trialbandit.planning.assembly import finish_ready, merge
from trialbandit.planning.chunks import plan_chunks, run_chunk
from trialbandit.reading.validating import read_study
from trialbandit.request.grid import Grid
from trialbandit.request.study import Study
from trialbandit.results.cell import Cell
from trialbandit.settings import load_settings, usable_cores
from trialbandit.version import ENGINE_VERSION


def simulate(
    study: Study | Mapping[str, Any],
    *,
    workers: int | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Results:
    """Simulate every cell of a study. The numbers are those that the service gives.

    `workers` is the number of threads, by default one for each core. `on_progress` is called now
    and then with the share of the work that is done. An invalid study raises `StudyError`.
    """
    grid = read_study(study, load_settings())
    cells = sorted(simulate_cells(grid, workers, on_progress), key=lambda cell: cell.index)
    return Results(items=cells, request=grid.study, engine_version=ENGINE_VERSION)


def simulate_cells(
    grid: Grid, workers: int | None, on_progress: Callable[[float], None] | None
) -> Iterator[Cell]:
    """The grid's cells, as they are finished."""
    chunks = plan_chunks(grid)
    total, done = sum(chunk.seconds for chunk in chunks), 0.0
    stored: dict[int, Tally] = {}
    cancellation = Cancellation()
    with ThreadPoolExecutor(workers or usable_cores()) as pool:
        try:
            outputs = pool.map(lambda chunk: run_chunk(grid, chunk, cancellation), chunks)
            for chunk, tallies in zip(chunks, outputs, strict=True):
                ready, left = finish_ready(grid, tallies, stored)
                yield from ready + merge(grid, left, stored)
                done += chunk.seconds
                if on_progress:
                    on_progress(min(done / total, 1.0))
        finally:
            # After an interrupt, the running chunks end at once.
            cancellation.request()
            pool.shutdown(cancel_futures=True)
