"""Shares out the computing that routes do outside the queue, so that no owner stalls another."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from functools import partial
from typing import TypeVar, TypeVarTuple

import anyio
from fastapi import Request
from starlette.requests import ClientDisconnect

from trialbandit_service.problems import Refusal
from trialbandit_service.side_process import SideProcess
from trialbandit_service.turns import Turns

_PROCESSES = 4
# One long report must not make its owner's figure wait.
_PROCESSES_EACH = 2
_THREADS_EACH = 2
# A new process takes about this long to start, so work that is nearly done may finish unwanted.
_GRACE_SECONDS = 1

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


class Allowance:
    """The side processes that owners share, and each owner's own threads."""

    def __init__(self) -> None:
        self._turns = Turns(_PROCESSES, _PROCESSES_EACH)
        self._idle: list[SideProcess] = []
        self.threads: dict[str, anyio.CapacityLimiter] = defaultdict(
            lambda: anyio.CapacityLimiter(_THREADS_EACH)
        )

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

    def __init__(self, allowance: Allowance, request: Request) -> None:
        self._allowance, self._request = allowance, request
        self._owner: str = request.state.owner

    async def in_process(self, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """For long work, which stops if the client leaves. All that goes in or out is pickled."""
        answer = asyncio.create_task(
            self._allowance.in_process(self._owner, partial(function, *arguments))
        )
        leaving = asyncio.create_task(self._until_client_leaves())
        try:
            await asyncio.wait([answer, leaving], return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            # The server does this to the requests that outlast its shutdown, and would answer 500.
            raise Refusal("unavailable", "The service is stopping.") from None
        finally:
            leaving.cancel()
            answer.cancel()
        if not answer.done():
            raise ClientDisconnect
        return answer.result()

    async def in_thread(self, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """For work that is usually quick, but takes seconds on a very large study."""
        async with self._allowance.threads[self._owner]:
            if await self._request.is_disconnected():
                raise ClientDisconnect
            return await anyio.to_thread.run_sync(
                function, *arguments, limiter=anyio.CapacityLimiter(1)
            )

    async def stream(self, pieces: Iterator[str]) -> AsyncIterator[str]:
        """Make a reply's pieces in the owner's threads. A slow reader holds none."""
        threads = self._allowance.threads[self._owner]
        following = partial(next, pieces, None)
        while (piece := await anyio.to_thread.run_sync(following, limiter=threads)) is not None:
            yield piece

    async def _until_client_leaves(self) -> None:
        while (await self._request.receive())["type"] != "http.disconnect":
            pass


def _ignore_failure(answer: asyncio.Task[T]) -> None:
    """asyncio logs a failure that nobody asked about, as when the client has left."""
    if not answer.cancelled():
        answer.exception()
