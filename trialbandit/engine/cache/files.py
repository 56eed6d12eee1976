"""Files that are checked when they are read, and that nothing depends on being written.

A file is a checksum of its name and its content, and then the content. Each has a random suffix,
so none is ever replaced: Windows refuses that while any process has the file mapped.
"""

import hashlib
import logging
import re
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from os import stat_result, utime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from trialbandit.settings import load_settings

log = logging.getLogger(__name__)

ALIGNMENT = 64
# A draft is written in one go, so one that has not grown for this long has lost its writer.
_DRAFT_SECONDS = 60
# Nothing else is removed, since the folder may also be somebody's own. Each pattern ends with
# what version 0.1 wrote.
_DRAFT = re.compile(r"[0-9a-f]{32}\.\w+\.draft|tmp\w{8}")
_FINISHED = re.compile(r"[0-9a-f]{32}\.\w+|[0-9a-f]{32}|[0-9a-f]{16}")


@dataclass(frozen=True)
class Mapped:
    """Content that was right when its file had this status."""

    content: NDArray[np.uint8]
    path: Path
    status: stat_result

    def is_unchanged(self) -> bool:
        """A write to the file would show through the mapping. Its removal does not."""
        try:
            now = self.path.stat()
        except OSError:
            return True
        return (now.st_size, now.st_mtime_ns) == (self.status.st_size, self.status.st_mtime_ns)

    def mark_used(self) -> None:
        with suppress(OSError):
            utime(self.path, ns=(time.time_ns(), self.status.st_mtime_ns))


@dataclass(frozen=True)
class CacheFolder:
    """A folder of the cache. When it is full, the files that were unused for longest go."""

    name: str
    max_bytes: int
    former_names: tuple[str, ...] = ()

    def read(self, key: str) -> Mapped | None:
        """Map the content that was written under this key, unless it is absent or damaged."""
        name = _file_name(key)
        for path in _listed(_root() / self.name, name):
            if not _FINISHED.fullmatch(path.name):
                continue
            with suppress(OSError):
                if mapped := _map(path, name):
                    mapped.mark_used()
                    return mapped
                log.warning("%s is damaged, and will be computed again.", path)
                path.unlink()
        return None

    def write(self, key: str, content: memoryview) -> None:
        """Keep the content, if the disk allows."""
        name, root = _file_name(key), _root()
        folder = root / self.name
        path = folder / f"{name}.{secrets.token_hex(4)}"
        draft = folder / f"{path.name}.draft"
        self._make_room(root, ALIGNMENT + content.nbytes)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                file.write(_checksum(name, content))
                file.write(content)
            # The draft is gone if another process has written the same content meanwhile.
            with suppress(FileNotFoundError):
                draft.rename(path)
        except OSError as error:
            _remove(draft)
            _warn_once(root, error.strerror)
            return
        for other in _listed(folder, name):
            if _DRAFT.fullmatch(other.name):
                _remove(other)

    def _make_room(self, root: Path, needed: int) -> None:
        """Other processes may be doing the same, so any file may vanish at any step."""
        finished = []
        for name in (self.name, *self.former_names):
            for path in _listed(root / name):
                with suppress(OSError):
                    if _FINISHED.fullmatch(path.name):
                        finished.append((*_last_use_and_size(path), path))
                    elif _DRAFT.fullmatch(path.name) and _is_abandoned(path):
                        _remove(path)
        excess = needed + sum(size for _, size, _ in finished) - self.max_bytes
        for _, size, path in sorted(finished):
            if excess > 0 and _remove(path):
                excess -= size


def _root() -> Path:
    return load_settings().cache_dir.expanduser().absolute()


def _file_name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:32]


def _checksum(name: str, content: memoryview) -> bytes:
    digest = hashlib.sha256(name.encode())
    digest.update(content)
    return digest.hexdigest().encode().ljust(ALIGNMENT)


def _listed(folder: Path, prefix: str = "") -> list[Path]:
    try:
        return sorted(folder.glob(f"{prefix}*"))
    except OSError:
        return []


def _map(path: Path, name: str) -> Mapped | None:
    status = path.stat()
    if status.st_size < ALIGNMENT:
        return None
    # Kernels take writable arrays. They never write, so the pages stay shared.
    whole = np.asarray(np.memmap(path, np.uint8, mode="c"))
    checksum, content = whole[:ALIGNMENT].tobytes(), whole[ALIGNMENT:]
    return Mapped(content, path, status) if checksum == _checksum(name, content.data) else None


def _last_use_and_size(path: Path) -> tuple[float, int]:
    files = [file.stat() for file in (path, *path.rglob("*")) if file.is_file()]
    last_use = max((max(file.st_atime, file.st_mtime) for file in files), default=0)
    return last_use, sum(file.st_size for file in files)


def _is_abandoned(draft: Path) -> bool:
    return time.time() - draft.stat().st_mtime > _DRAFT_SECONDS


def _remove(path: Path) -> bool:
    try:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


@cache
def _warn_once(root: Path, reason: str | None) -> None:
    log.warning("Cannot write to %s (TRIALBANDIT_CACHE_DIR), so starts are slow: %s.", root, reason)
