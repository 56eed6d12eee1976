"""The embedded pool: worker processes that the service starts when there is no broker."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from multiprocessing.synchronize import BoundedSemaphore
from typing import Any

from worker.logs import configure_logging

log = logging.getLogger(__name__)

# An idle worker looks for lapsed leases, and for jobs from other processes, this often.
_SWEEP_SECONDS = 1.0
_EXIT_SECONDS = 3.0
# Workers give way to the API, so that polling stays quick while every core is busy.
_NICENESS = 10


class EmbeddedPool:
    def __init__(self, size: int) -> None:
        self._context = multiprocessing.get_context("spawn")
        # Unlike a lock or an event, a semaphore cannot be left held by a process that is killed.
        self._bell = self._context.BoundedSemaphore(max(size, 1))
        self._open = self._context.RawValue("b", 0)
        self._closing = threading.Event()
        self._changing = threading.Lock()
        self._workers = [self._spawn() for _ in range(size)]
        threading.Thread(target=self._replace_the_dead, daemon=True).start()

    def wake(self) -> None:
        """Workers leave the database alone until the first call, as it may be unmigrated."""
        self._open.value = 1
        # A full semaphore already has a wake-up for every worker.
        with contextlib.suppress(ValueError):
            for _ in self._workers:
                self._bell.release()

    def check(self) -> None:
        """There is no broker that could be down."""

    def close(self) -> None:
        with self._changing:
            self._closing.set()
        for worker in self._workers:
            worker.terminate()
        self.wake()
        for worker in self._workers:
            worker.join(_EXIT_SECONDS)
            worker.kill()

    def _spawn(self) -> BaseProcess:
        worker = self._context.Process(target=_work, args=(self._bell, self._open), daemon=True)
        worker.start()
        return worker

    def _replace_the_dead(self) -> None:
        while not self._closing.wait(_SWEEP_SECONDS):
            with self._changing:
                for place, worker in enumerate(self._workers):
                    if not self._closing.is_set() and not worker.is_alive():
                        log.error("worker %s exited with code %s", worker.pid, worker.exitcode)
                        self._workers[place] = self._spawn()


def _work(bell: BoundedSemaphore, is_open: Any) -> None:
    told_to_leave: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, frame: told_to_leave.append(number))
    parent = multiprocessing.parent_process()
    assert parent is not None
    configure_logging()

    def leaving() -> bool:
        return bool(told_to_leave or wait([parent.sentinel], timeout=0))

    # Imported here so that the service, which starts its pool first, loads them at the same time.
    from trialbandit.settings import load_settings
    from worker.runner import Runner

    runner = Runner(load_settings(), leaving)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    while not leaving():
        bell.acquire(timeout=_SWEEP_SECONDS)
        if is_open.value:
            runner.drain()
