"""Claim, run, commit."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from typing import TypeVar

from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.planning.chunks import Chunk, run_chunk
from trialbandit.settings import Settings
from trialbandit.store import counters
from trialbandit.store.database import Database, DatabaseUnavailable
from trialbandit.store.jobs import NoSuchJob, load_grid
from trialbandit.store.leases import Lease
from trialbandit.store.queue import Queue
from trialbandit.store.upgrading import adopt_stranded_jobs
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.study import Study

log = logging.getLogger(__name__)

# Renewing a lease is also how a worker learns that its job was cancelled.
_LONGEST_RENEWAL_SECONDS = 1.0
_GLANCE_SECONDS = 0.05

Result = TypeVar("Result")


def warm_up() -> None:
    """Load or compile the trial loop before the first job needs it."""
    grid = Grid(Study.model_validate({"scenarios": "S1", "designs": "FR", "seed": 0}))
    run_chunk(grid, Chunk(0, 1, 0), Cancellation())


class Runner:
    """One worker. `leaving` says whether it has been told to shut down; `wake` wakes others."""

    def __init__(
        self, settings: Settings, leaving: Callable[[], bool], wake: Callable[[int], None]
    ) -> None:
        self._database = Database(settings, retrying=True)
        self._queue = Queue(self._database, settings, wake)
        self._leaving = leaving
        self._grid = lru_cache(maxsize=8)(lambda job, job_id: load_grid(self._database, job))
        self._next_adoption = 0.0

    def drain(self) -> None:
        """Run chunks until none is left to claim. An outage is left for the next wake-up."""
        try:
            while not self._leaving() and (lease := self._claim()):
                self._attempt(lease)
        except DatabaseUnavailable as error:
            log.warning("%s", error)

    def _claim(self) -> Lease | None:
        if time.monotonic() >= self._next_adoption:
            adopt_stranded_jobs(self._database, self._queue.lease_seconds)
            self._next_adoption = time.monotonic() + 1
        return self._queue.claim()

    def _attempt(self, lease: Lease) -> None:
        name = f"job {lease.job_id} chunk {lease.chunk.start} attempt {lease.attempt}"
        try:
            with self._kept_alive(lease) as cancellation:
                grid = self._through_outages(
                    partial(self._grid, lease.job, lease.job_id), cancellation
                )
                started = time.monotonic()
                tallies = run_chunk(grid, lease.chunk, cancellation)
                seconds = time.monotonic() - started
                commit = partial(self._queue.commit, lease, grid, tallies, seconds)
                stored = self._through_outages(commit, cancellation)
            log.info("%s %s after %.2f s", name, "done" if stored else "not needed", seconds)
        except (Cancelled, NoSuchJob, SystemExit) as reason:
            # If the lease is lost this changes nothing.
            self._queue.hand_back(lease)
            log.info("%s stopped", name)
            if isinstance(reason, SystemExit):
                raise
        except Exception as error:
            log.exception("%s failed", name)
            summary = str(error).partition("\n")[0][:500].replace("\0", "")
            self._queue.fail(lease, f"it raised {type(error).__name__}: {summary}")

    def _through_outages(self, action: Callable[[], Result], cancellation: Cancellation) -> Result:
        """Work that is done is kept until the database is back."""
        failed_before = False
        while True:
            try:
                return action()
            except DatabaseUnavailable as error:
                log.warning("%s Trying again.", error)
                if failed_before:
                    # If small writes succeed the lease lives on, and nothing else shows the stall.
                    with suppress(DatabaseUnavailable), self._database.write() as connection:
                        counters.stamp(connection, counters.BLOCKED_AT)
                failed_before = True
                time.sleep(0.5)
                cancellation.check()

    @contextmanager
    def _kept_alive(self, lease: Lease) -> Iterator[Cancellation]:
        cancellation, finished = Cancellation(), threading.Event()
        threading.Thread(
            target=self._watch, args=(lease, cancellation, finished), daemon=True
        ).start()
        try:
            yield cancellation
        finally:
            finished.set()

    def _watch(self, lease: Lease, cancellation: Cancellation, finished: threading.Event) -> None:
        """Renew the lease, and stop the simulation if it is lost or the process is leaving."""
        interval = min(self._queue.lease_seconds / 3, _LONGEST_RENEWAL_SECONDS)
        due = time.monotonic() + interval
        while not finished.wait(_GLANCE_SECONDS):
            try:
                if self._leaving():
                    # From here, since the other thread cannot be interrupted while it compiles.
                    cancellation.request()
                    self._queue.hand_back(lease)
                    return
                if time.monotonic() >= due:
                    due = time.monotonic() + interval
                    if not self._queue.renew(lease):
                        cancellation.request()
                        return
            except DatabaseUnavailable as error:
                log.warning("job %s: %s", lease.job_id, error)
