"""Draws figures and reports in processes of their own, so that other requests are not held up."""

import asyncio
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from typing import Any, Literal, TypeVar

from trialbandit.figures.plans import FigurePlan
from trialbandit.presenting.measures import Cells
from trialbandit.settings import Settings
from trialbandit.store import jobs, results
from trialbandit.store.database import Database
from trialbandit_service.problems import Refusal

# One long report must not make a figure wait.
_PROCESSES = 2

T = TypeVar("T")


class DrawingPool:
    def __init__(self, database_url: str) -> None:
        self._url = database_url
        self._pool: ProcessPoolExecutor | None = None

    async def figure(self, job: int, plan: FigurePlan, file_format: Literal["svg", "png"]) -> bytes:
        return await self._run(partial(_figure, self._url, job, plan, file_format))

    async def report(self, job: int, engine_version: str) -> str:
        return await self._run(partial(_report, self._url, job, engine_version))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)

    async def _run(self, work: Callable[[], T]) -> T:
        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(_PROCESSES, context, _end_with_parent)
        pool = self._pool
        try:
            return await asyncio.wrap_future(pool.submit(work))
        except BrokenProcessPool:
            if self._pool is pool:
                self._pool = None
            raise Refusal("unavailable", "The process that draws figures stopped.") from None


def _end_with_parent() -> None:
    def watch(parent: Any) -> None:
        parent.join()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, args=(multiprocessing.parent_process(),), daemon=True).start()


@cache
def _database(url: str) -> Database:
    return Database(Settings(database_url=url))


def _cells(url: str, job: int, indices: list[int]) -> Cells:
    bodies = results.by_index(_database(url), job, indices)
    cells = {cell["index"]: cell for cell in map(json.loads, bodies)}
    if len(cells) < len(set(indices)):
        raise jobs.NoSuchJob
    return cells


# matplotlib is imported in these, so that only the drawing processes load it.


def _figure(url: str, job: int, plan: FigurePlan, file_format: Literal["svg", "png"]) -> bytes:
    from trialbandit.figures.drawing import draw

    return draw(plan, partial(_cells, url, job), file_format)


def _report(url: str, job: int, engine_version: str) -> str:
    from trialbandit.figures.report import report

    grid = jobs.load_grid(_database(url), job)
    return report(grid, engine_version, partial(_cells, url, job))
