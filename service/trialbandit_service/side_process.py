"""A process beside the API, which runs one function at a time and can be stopped at any moment."""

import asyncio
import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections.abc import Callable
from functools import cache
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import anyio

from trialbandit.settings import Settings
from trialbandit.store.database import Database
from trialbandit_service.problems import Refusal
from trialbandit_worker.logs import configure_logging

# It gives way to the API, and goes before the embedded workers.
_NICENESS = 5

T = TypeVar("T")


class SideProcess:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._thread = anyio.CapacityLimiter(1)
        with theirs:
            self._process.start()

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def start(self, work: Callable[[], T]) -> asyncio.Task[T]:
        return asyncio.create_task(anyio.to_thread.run_sync(self._ask, work, limiter=self._thread))

    def kill(self) -> None:
        self._process.kill()

    def _ask(self, work: Callable[[], T]) -> T:
        try:
            self._pipe.send(work)
            failure, result = self._pipe.recv()
        except (EOFError, OSError):
            self.kill()
            self._process.join()
            raise Refusal("unavailable", "The process that was computing this stopped.") from None
        if failure:
            raise failure
        return result  # type: ignore[no-any-return]


@cache
def database_at(url: str) -> Database:
    """For a function that runs in a side process: that process's own connections."""
    return Database(Settings(database_url=url))


def _serve(pipe: Connection) -> None:
    def end_with(parent: Any) -> None:
        parent.join()
        os._exit(0)

    # Ctrl-C is for the service, which lets replies finish first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=(multiprocessing.parent_process(),), daemon=True).start()
    configure_logging()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    try:
        while True:
            pipe.send(_outcome(pipe.recv_bytes()))
    except (EOFError, OSError):
        return


def _outcome(work: bytes) -> tuple[Exception | None, Any]:
    try:
        return None, pickle.loads(work)()
    except Exception as error:
        error.add_note(traceback.format_exc())
        return error, None
