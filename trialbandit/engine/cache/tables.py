"""Keeps the rules' large tables on disk, from where processes share them as mapped memory."""

import threading
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.cache.files import ALIGNMENT, CacheFolder, Mapped
from trialbandit.version import ENGINE_VERSION

MAX_BYTES = 2**31
_FOLDER = CacheFolder("tables", max_bytes=MAX_BYTES, former_names=("gittins",))
# Enough for two cells of eight arms, each arm with its own table.
_KEPT_OPEN = 16
_CANCEL_SECONDS = 0.05

_guard = threading.Lock()
_building: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
# The least recently used comes first. A table that could not be written is a plain array.
_open: dict[str, Mapped | NDArray[np.uint8]] = {}


def cached_table(
    kind: str,
    key: tuple[object, ...],
    build: Callable[[], NDArray[Any]],
    cancellation: Cancellation,
) -> NDArray[np.uint8]:
    """The bytes of what `build` returns, aligned for vectors. They must not be written to.

    `kind` and the repr of `key` must say all that the table depends on. While one thread builds
    it, the others that want it wait, until their own `cancellation` is requested.
    """
    name = repr((ENGINE_VERSION, kind, key))
    with _guard:
        lock = _building.setdefault(name, threading.Lock())
    while not lock.acquire(timeout=_CANCEL_SECONDS):
        cancellation.check()
    try:
        table = _open.get(name)
        if table is None or (isinstance(table, Mapped) and not table.is_unchanged()):
            _keep_open(name, None)
            table = _FOLDER.read(name) or _store(name, build())
        _keep_open(name, table)
    finally:
        lock.release()
    if isinstance(table, Mapped):
        table.mark_used()
        return table.content
    return table


def _keep_open(name: str, table: Mapped | NDArray[np.uint8] | None) -> None:
    with _guard:
        _open.pop(name, None)
        if table is not None:
            _open[name] = table
        if len(_open) > _KEPT_OPEN:
            del _open[next(iter(_open))]


def _store(name: str, table: NDArray[Any]) -> Mapped | NDArray[np.uint8]:
    # Another process may have finished the same table while this one was building it.
    if theirs := _FOLDER.read(name):
        return theirs
    content = np.ascontiguousarray(table).reshape(-1).view(np.uint8)
    _FOLDER.write(name, content.data)
    return _FOLDER.read(name) or _aligned(content)


def _aligned(content: NDArray[np.uint8]) -> NDArray[np.uint8]:
    room = np.empty(content.size + ALIGNMENT, np.uint8)
    start = -room.ctypes.data % ALIGNMENT
    copy = room[start : start + content.size]
    copy[:] = content
    return copy
