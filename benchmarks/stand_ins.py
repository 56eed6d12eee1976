"""Workers that wait instead of simulating, so that two cores can stand for a fleet.

They claim, renew, merge and commit with the real code. A wait replaces what a worker does on its
own core with no transaction open: simulating a chunk, and summarising the runs that it completes.
"""

import gc
import math
import multiprocessing
import time
from statistics import mean
from typing import Any
from unittest.mock import patch

from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning.assembly import Tallies, finish_ready
from trialbandit.engine.planning.chunks import Chunk, pieces, plan_chunks, run_chunk
from trialbandit.engine.trial.tally import Histogram, Tally
from trialbandit.settings import Settings
from trialbandit.study.request.grid import Grid
from trialbandit.study.results.cell import Cell
from trialbandit_worker.runner import Runner

_SAMPLES = 10
# A process's first chunks connect and prepare statements, on a core of its own in a real fleet.
_WARM_UP_CHUNKS = 2


class StandIn:
    def __init__(self, grid: Grid) -> None:
        """Real chunks from all over the job give the time to wait, and a tally and a cell."""
        planned = plan_chunks(grid).chunks
        taken: list[float] = []
        self._cell: Cell | None = None
        for chunk in planned[:: len(planned) // _SAMPLES]:
            # The first time loads code and tables.
            for _ in range(2):
                started = time.thread_time()
                tallies = run_chunk(grid, chunk, Cancellation())
                cells, _ = finish_ready(grid, tallies, {})
            taken.append(time.thread_time() - started)
            self._cell = cells[0] if cells else self._cell
        self.seconds, self._tally = mean(taken), next(iter(tallies.values()))
        self._starts: list[float] = []

    def busy_share(self, settings: Settings, processes: int) -> float:
        """The share of time that they wait, from when all are warm until each one's last chunk."""
        context = multiprocessing.get_context("fork")
        reports, self._all_warm = context.Queue(), context.Barrier(processes)
        # A fleet is not in step.
        delays = [self.seconds * place / processes for place in range(processes)]
        fleet = [context.Process(target=self._work, args=(settings, d, reports)) for d in delays]
        for process in fleet:
            process.start()
        starts = [reports.get(timeout=600)[_WARM_UP_CHUNKS:] for _ in fleet]
        for process in fleet:
            process.join()
        waited = sum(self.seconds * (len(times) - 1) for times in starts)
        return waited / float(sum(times[-1] - times[0] for times in starts))

    def _work(self, settings: Settings, delay: float, reports: Any) -> None:
        self._delay = delay
        # As embedded workers do. A collection would copy every page that was inherited.
        gc.freeze()
        with (
            patch("trialbandit_worker.runner.run_chunk", self._run_chunk),
            patch("trialbandit.store.queue.finish_ready", self._finish_ready),
        ):
            Runner(settings, lambda: False, lambda _: None).drain()
        reports.put(self._starts)

    def _run_chunk(self, grid: Grid, chunk: Chunk, _: Cancellation) -> Tallies:
        if len(self._starts) == _WARM_UP_CHUNKS:
            self._all_warm.wait(600)
            time.sleep(self._delay)
        self._starts.append(time.perf_counter())
        tallies = {run: self._tally_of(len(part)) for run, part in pieces(grid, chunk)}
        time.sleep(max(self._starts[-1] + self.seconds - time.perf_counter(), 0))
        return tallies

    def _tally_of(self, replications: int) -> Tally:
        """Its numbers mean nothing, but it is as large as a real one, and can be summarised."""
        tally = self._tally
        if replications == tally.replications:
            return tally
        times = math.ceil(replications / tally.replications)
        histograms = {k: Histogram(h.values, h.counts * times) for k, h in tally.histograms.items()}
        return Tally(replications, tally.moments, histograms)

    def _finish_ready(self, grid: Grid, tallies: Tallies, _: Any) -> tuple[list[Cell], Tallies]:
        cells, left = [], {}
        for run, tally in tallies.items():
            if self._cell and tally.replications == run.replications:
                cells.append(self._cell.model_copy(update={"index": grid.cell_index(run.number)}))
            else:
                left[run] = tally
        return cells, left
