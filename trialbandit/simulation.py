"""Runs a study in this process, with no server."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning.admitting import admit_study
from trialbandit.engine.planning.assembly import Tallies, finish_ready, merge
from trialbandit.engine.planning.chunks import Chunk, plan_chunks, run_chunk
from trialbandit.engine.trial.tally import Tally
from trialbandit.report.exporting.results import Results
from trialbandit.settings import load_limits, usable_cores
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Cell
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
    limits = load_limits()
    grid = read_study(study, limits)
    admit_study(grid, study, limits)
    cells = sorted(simulate_cells(grid, workers, on_progress), key=lambda cell: cell.index)
    return Results(items=cells, request=grid.study, engine_version=ENGINE_VERSION)


def simulate_cells(
    grid: Grid, workers: int | None, on_progress: Callable[[float], None] | None
) -> Iterator[Cell]:
    """The grid's cells, as they are finished."""
    workload, workers = plan_chunks(grid), workers or usable_cores()
    waiting, done = deque(workload.chunks), 0.0
    running: dict[Future[Tallies], Chunk] = {}
    stored: dict[int, Tally] = {}
    cancellation = Cancellation()
    with ThreadPoolExecutor(workers) as pool:
        try:
            while waiting or running:
                while waiting and len(running) < 2 * workers:
                    chunk = waiting.popleft()
                    running[pool.submit(run_chunk, grid, chunk, cancellation)] = chunk
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    ready, left = finish_ready(grid, future.result(), stored)
                    merged, following = merge(grid, left, stored)
                    # Cells that are under way go first, so that few tallies wait at once.
                    waiting.extendleft(reversed(following))
                    yield from ready + merged
                    done += running.pop(future).seconds
                if on_progress:
                    on_progress(min(done / workload.seconds, 1.0) if waiting or running else 1.0)
        finally:
            # After an interrupt, the running chunks end at once.
            cancellation.request()
            pool.shutdown(cancel_futures=True)
