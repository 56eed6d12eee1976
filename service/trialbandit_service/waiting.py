"""Holds replies until their jobs end, for `Prefer: wait`, without holding a thread."""

import asyncio
import contextlib
import re
import time

from fastapi.concurrency import run_in_threadpool

from trialbandit.store.database import Database, DatabaseUnavailable
from trialbandit.store.jobs import still_unfinished

_LONGEST_WAIT_SECONDS = 60
# A short job is noticed at once, and a long one costs few queries.
_QUICKEST_LOOK, _SLOWEST_LOOK = 0.004, 0.1
_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


def seconds_to_wait(preferences: list[str]) -> float:
    """A preference that is not understood is ignored, as RFC 7240 asks."""
    match = _WAIT.search(",".join(preferences))
    return min(float(match[1]), _LONGEST_WAIT_SECONDS) if match else 0


class Watcher:
    """One query at a time serves every waiting request."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: dict[asyncio.Event, int] = {}
        self._newest = 0.0
        self._task: asyncio.Task[None] | None = None
        self._closing = False

    def close(self) -> None:
        """Let every held reply go, so that the server can stop."""
        self._closing = True

    async def wait(self, job: int, seconds: float) -> None:
        ended = asyncio.Event()
        self._waiters[ended] = job
        self._newest = time.monotonic()
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._watch())
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiters[ended]

    async def _watch(self) -> None:
        while self._waiters:
            age = time.monotonic() - self._newest
            await asyncio.sleep(min(max(age / 10, _QUICKEST_LOOK), _SLOWEST_LOOK))
            waiters = dict(self._waiters)
            going_on = set() if self._closing else set(waiters.values())
            with contextlib.suppress(DatabaseUnavailable):
                going_on = await run_in_threadpool(still_unfinished, self._database, going_on)
            for ended, job in waiters.items():
                if job not in going_on:
                    ended.set()
