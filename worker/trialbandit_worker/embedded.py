"""The embedded pool: worker processes that the service starts when there is no broker."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.process import BaseProcess
from multiprocessing.synchronize import BoundedSemaphore
from typing import Any

from trialbandit_worker.loading import loading
from trialbandit_worker.logs import configure_logging

log = logging.getLogger(__name__)

# An idle worker looks for lapsed leases, and for jobs from other processes, this often.
_SWEEP_SECONDS = 1.0
_EXIT_SECONDS = 3.0
# Workers give way to the API, so that polling stays quick while every core is busy.
_NICENESS = 10


class EmbeddedPool:
    def __init__(self, size: int) -> None:
        self._size = size
        # A fork server imports the engine once for all workers, while this process loads the API.
        self._context = multiprocessing.get_context(
            "forkserver" if sys.platform == "linux" else "spawn"
        )
        self._context.set_forkserver_preload(["trialbandit_worker.preload"])
        # Unlike a lock or an event, a semaphore cannot be left held by a process that is killed.
        self._bell = self._context.BoundedSemaphore(max(size, 1))
        self._open = self._context.RawValue("b", 0)
        self._closing = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        self._supervisor.start()

    def wake(self) -> None:
        """Workers leave the database alone until the first call, as it may be unmigrated."""
        self._open.value = 1
        # A full semaphore already has a wake-up for every worker.
        with contextlib.suppress(ValueError):
            for _ in range(self._size):
                self._bell.release()

    def check(self) -> None:
        """There is no broker that could be down."""

    def close(self) -> None:
        self._closing.set()
        self._supervisor.join()

    def _supervise(self) -> None:
        if hasattr(signal, "pthread_sigmask"):
            # Workers inherit this. Ctrl-C is for the service, which then stops them in good order.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        workers = [self._start() for _ in range(self._size)]
        while not self._closing.wait(_SWEEP_SECONDS):
            for place, worker in enumerate(workers):
                if not worker.is_alive():
                    log.error("worker %s exited with code %s", worker.pid, worker.exitcode)
                    workers[place] = self._start()
        for worker in workers:
            worker.terminate()
        self.wake()
        for worker in workers:
            worker.join(_EXIT_SECONDS)
            worker.kill()

    def _start(self) -> BaseProcess:
        worker: BaseProcess = self._context.Process(target=_work, args=(self._bell, self._open))  # type: ignore[attr-defined]
        worker.start()
        return worker


def _work(bell: BoundedSemaphore, is_open: Any) -> None:
    # Imported here so that the service's own process does not wait for them to start its pool.
    from trialbandit.settings import load_settings
    from trialbandit_worker.runner import Runner, warm_up

    configure_logging()
    with loading():
        warm_up()
    told_to_leave: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: told_to_leave.append(number))
    service = multiprocessing.parent_process()

    def leaving() -> bool:
        return bool(told_to_leave) or not (service and service.is_alive())

    runner = Runner(load_settings(), leaving)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    while not leaving():
        if is_open.value:
            runner.drain()
        bell.acquire(timeout=_SWEEP_SECONDS)
