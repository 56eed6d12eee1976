"""Shares out the computing that routes do outside the queue, so that no owner stalls another."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from functools import partial
from typing import Any, TypeVar, TypeVarTuple

import anyio
from fastapi import Request
from starlette.requests import ClientDisconnect

from trialbandit.store.database import Database
from trialbandit_service.long_work import LongWork, briefly
from trialbandit_service.problems import Refusal
from trialbandit_service.side_process import SideProcess, database_at
from trialbandit_service.turns import Turns

_PROCESSES = 4
# One long report must not make its owner's figure wait.
_PROCESSES_EACH = 2
_THREADS_EACH = 2
# A new process takes about this long to start, so work that is nearly done may finish unwanted.
_GRACE_SECONDS = 1
_GLANCE_SECONDS = 0.1

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


class Allowance:
    """The side processes that owners share, and each owner's own threads."""

    def __init__(self) -> None:
        self._turns = Turns(_PROCESSES, _PROCESSES_EACH)
        self._idle: list[SideProcess] = []
        self._closing = False
        self.threads: dict[str, anyio.CapacityLimiter] = defaultdict(
            lambda: anyio.CapacityLimiter(_THREADS_EACH)
        )

    def close(self) -> None:
        """The service is stopping. A signal handler may call this."""
        self._closing = True

    async def until_closed(self) -> None:
        while not self._closing:
            await asyncio.sleep(_GLANCE_SECONDS)
        await asyncio.sleep(_GRACE_SECONDS)

    async def in_process(self, owner: str, work: Callable[[], T]) -> T:
        """If this is cancelled, it leaves the line, or else its process is stopped."""
        async with self._turns.place(owner):
            self._idle = [process for process in self._idle if process.is_alive()]
            process = self._idle.pop() if self._idle else SideProcess()
            answer = process.start(work)
            try:
                await asyncio.wait([answer])
            finally:
                await self._take_back(process, answer)
            return answer.result()

    async def _take_back(self, process: SideProcess, answer: asyncio.Task[T]) -> None:
        answer.add_done_callback(_ignore_failure)
        try:
            await asyncio.wait([answer], timeout=_GRACE_SECONDS)
        finally:
            if answer.done() and not answer.cancelled():
                self._idle.append(process)
            else:
                process.kill()


class Share:
    """A request's use of its owner's allowance. Nothing starts once the client has left."""

    def __init__(
        self, allowance: Allowance, request: Request, database: Database, database_url: str
    ) -> None:
        self._allowance, self._request = allowance, request
        self._database, self._database_url = database, database_url
        self._owner: str = request.state.owner

    async def in_process(self, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """For long work, which stops if the client leaves. All that goes in or out is pickled."""
        answer = asyncio.create_task(
            self._allowance.in_process(self._owner, partial(function, *arguments))
        )
        leaving = asyncio.create_task(self._until_client_leaves())
        closing = asyncio.create_task(self._allowance.until_closed())
        tasks: list[asyncio.Task[Any]] = [answer, leaving, closing]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        if answer.done():
            return answer.result()
        raise ClientDisconnect if leaving.done() else _stopping()

    async def compute(self, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """For work that is usually quick, and that says by `long_work` when it is not."""
        try:
            return await self._in_thread(partial(function, *arguments))
        except LongWork:
            return await self.in_process(function, *arguments)

    async def from_store(
        self, function: Callable[[Database, *Arguments], T], *arguments: *Arguments
    ) -> T:
        """The same, for a function that first takes the database."""
        try:
            return await self._in_thread(partial(function, self._database, *arguments))
        except LongWork:
            return await self.from_store_in_process(function, *arguments)

    async def from_store_in_process(
        self, function: Callable[[Database, *Arguments], T], *arguments: *Arguments
    ) -> T:
        return await self.in_process(partial(_connected, self._database_url, function, *arguments))

    async def _in_thread(self, work: Callable[[], T]) -> T:
        async with self._allowance.threads[self._owner]:
            if await self._request.is_disconnected():
                raise ClientDisconnect
            return await anyio.to_thread.run_sync(briefly, work, limiter=anyio.CapacityLimiter(1))

    async def stream(self, pieces: Iterator[str]) -> AsyncIterator[str]:
        """Make a reply's pieces in the owner's threads. A slow reader holds none."""
        threads = self._allowance.threads[self._owner]
        following = partial(next, pieces, None)
        while (piece := await anyio.to_thread.run_sync(following, limiter=threads)) is not None:
            yield piece

    async def _until_client_leaves(self) -> None:
        while (await self._request.receive())["type"] != "http.disconnect":
            pass


def _connected(url: str, function: Callable[..., T], *arguments: Any) -> T:
    return function(database_at(url), *arguments)


def _stopping() -> Refusal:
    return Refusal("unavailable", "The service is stopping.")


def _ignore_failure(answer: asyncio.Task[T]) -> None:
    """asyncio logs a failure that nobody asked about, as when the client has left."""
    if not answer.cancelled():
        answer.exception()
