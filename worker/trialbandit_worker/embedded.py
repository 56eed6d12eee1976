"""The embedded pool: worker processes that the service starts when there is no broker."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from functools import partial
from multiprocessing.process import BaseProcess
from multiprocessing.synchronize import BoundedSemaphore
from typing import Any

from trialbandit.errors import TrialbanditError
from trialbandit_worker.loading import loading
from trialbandit_worker.logs import configure_logging

log = logging.getLogger(__name__)

# An idle worker looks for lapsed leases, and for jobs from other processes, this often.
_SWEEP_SECONDS = 1.0
_EXIT_SECONDS = 3.0
# Workers give way to the API, so that polling stays quick while every core is busy.
_NICENESS = 10
# A worker has shown that it is sound once it has loaded its code and lived this much longer.
_PROVING_SECONDS = 3.0
_CRASHES_IN_A_LOOP = 2


class WorkersCrashing(TrialbanditError):
    """Every worker keeps dying."""


class _Place:
    """One worker at a time, and how many in a row have died before proving themselves."""

    def __init__(self, context: Any, *shared: Any) -> None:
        self._context, self._shared = context, shared
        self._loaded_at = context.RawValue("d", 0)
        self.worker: BaseProcess | None = None
        self.crashes = 0

    def keep_filled(self) -> None:
        if self.worker and self.worker.is_alive():
            if 0 < self._loaded_at.value < time.time() - _PROVING_SECONDS:
                self.crashes = 0
            return
        if self.worker:
            log.error("worker %s exited with code %s", self.worker.pid, self.worker.exitcode)
            self.crashes += 1
        self._loaded_at.value = 0
        worker = self._context.Process(target=_work, args=(*self._shared, self._loaded_at))
        try:
            worker.start()
        except (OSError, EOFError) as error:
            # The fork server died as it imported the engine, or there is no memory for a process.
            log.error("a worker could not start: %r", error)
            self.crashes += 1
            worker = None
        self.worker = worker


class EmbeddedPool:
    def __init__(self, size: int) -> None:
        # A fork server imports the engine once for all workers, while this process loads the API.
        context = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
        context.set_forkserver_preload(["trialbandit_worker.preload"])
        # Unlike a lock or an event, a semaphore cannot be left held by a process that is killed.
        self._bell = context.BoundedSemaphore(max(size, 1))
        self._open = context.RawValue("b", 0)
        self._places = [_Place(context, self._bell, self._open) for _ in range(size)]
        self._closing = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        self._supervisor.start()

    def wake(self) -> None:
        """Workers leave the database alone until the first call, as it may be unmigrated."""
        self._open.value = 1
        _ring(self._bell, len(self._places))

    def check(self) -> None:
        if self._places and all(place.crashes >= _CRASHES_IN_A_LOOP for place in self._places):
            raise WorkersCrashing("The workers keep crashing.")

    def close(self) -> None:
        self._closing.set()
        self._supervisor.join()

    def _supervise(self) -> None:
        if hasattr(signal, "pthread_sigmask"):
            # Workers inherit this. Ctrl-C is for the service, which then stops them in good order.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        while not self._closing.is_set():
            for place in self._places:
                place.keep_filled()
            self._closing.wait(_SWEEP_SECONDS)
        workers = [place.worker for place in self._places if place.worker]
        for worker in workers:
            worker.terminate()
        self.wake()
        deadline = time.monotonic() + _EXIT_SECONDS
        for worker in workers:
            worker.join(max(deadline - time.monotonic(), 0))
            worker.kill()


def _ring(bell: BoundedSemaphore, times: int) -> None:
    # A full semaphore already has a wake-up for every worker.
    with contextlib.suppress(ValueError):
        for _ in range(times):
            bell.release()


def _work(bell: BoundedSemaphore, is_open: Any, loaded_at: Any) -> None:
    # Imported here so that the service's own process does not wait for them to start its pool.
    from trialbandit.settings import load_settings
    from trialbandit_worker.runner import Runner, warm_up

    configure_logging()
    with loading():
        warm_up()
    loaded_at.value = time.time()
    told_to_leave: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: told_to_leave.append(number))
    service = multiprocessing.parent_process()

    def leaving() -> bool:
        return bool(told_to_leave) or not (service and service.is_alive())

    runner = Runner(load_settings(), leaving, partial(_ring, bell))
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    while not leaving():
        if is_open.value:
            runner.drain()
        bell.acquire(timeout=_SWEEP_SECONDS)
