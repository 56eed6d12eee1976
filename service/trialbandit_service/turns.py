"""A few places that owners take in turn."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Turns:
    """An owner holds at most `each` places, and the last free one goes to an owner who has none."""

    def __init__(self, places: int, each: int) -> None:
        self._places, self._each = places, each
        self._held: Counter[str] = Counter()
        # The owner who was served longest ago comes first.
        self._waiting: dict[str, deque[asyncio.Event]] = {}

    @asynccontextmanager
    async def place(self, owner: str) -> AsyncIterator[None]:
        given = asyncio.Event()
        self._waiting.setdefault(owner, deque()).append(given)
        self._hand_out()
        try:
            await given.wait()
            yield
        finally:
            if given.is_set():
                self._held[owner] -= 1
                # Whoever came while this owner was being served goes before its next request.
                self._waiting[owner] = self._waiting.pop(owner)
                self._hand_out()
            else:
                self._waiting[owner].remove(given)

    def _hand_out(self) -> None:
        while owner := next(filter(self._is_due, self._waiting), None):
            self._held[owner] += 1
            self._waiting[owner] = self._waiting.pop(owner)
            self._waiting[owner].popleft().set()

    def _is_due(self, owner: str) -> bool:
        held, free = self._held[owner], self._places - self._held.total()
        return bool(self._waiting[owner]) and held < self._each and free > (1 if held else 0)
