"""Keeps Gittins tables on disk, from where workers share them as mapped memory."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

import numpy as np

from trialbandit.cache import cache_folder
from trialbandit.cancelling import Cancellation
from trialbandit.lanes.batch import Bytes, allocate, layout
from trialbandit.request.fields import MAX_ARMS
from trialbandit.rules.gittins_table import gittins_table
from trialbandit.version import ENGINE_VERSION

# Where each arm's table starts, counted in elements from the start of the file.
HEADER = layout(starts=("i4", MAX_ARMS))
_ELEMENT_BYTES = 4
_DISK_BYTES = 2**31

Priors = list[tuple[float, float]]
_last_used: dict[str, Bytes] = {}


def gittins_tables(discount: float, priors: Priors, n: int, cancellation: Cancellation) -> Bytes:
    """A header, and then a table for each different prior, for a trial of n patients."""
    levels = table_levels(n)
    name = hashlib.sha256(repr((ENGINE_VERSION, discount, priors, levels)).encode()).hexdigest()
    if (tables := _last_used.get(name)) is None:
        path = cache_folder("gittins") / name[:32]
        try:
            tables = _open(path, _size(priors, levels))
        except (OSError, ValueError):
            _write(path, discount, priors, levels, cancellation)
            tables = _open(path, _size(priors, levels))
            _evict(path.parent)
        _last_used.clear()
        _last_used[name] = tables
    return tables


def table_levels(n: int) -> int:
    """Nearby sizes share a table. Which one depends on n alone, never on what is cached."""
    step = 1 << max(n.bit_length() - 3, 0)
    return max(256, -(-n // step) * step)


def _size(priors: Priors, levels: int) -> int:
    return HEADER.itemsize + len(set(priors)) * levels * (levels + 1) // 2 * _ELEMENT_BYTES


def _open(path: Path, size: int) -> Bytes:
    if path.stat().st_size != size:
        raise ValueError("The file has been cut short.")
    os.utime(path)
    return np.asarray(np.memmap(path, np.uint8, mode="c"))


def _write(
    path: Path, discount: float, priors: Priors, levels: int, cancellation: Cancellation
) -> None:
    different = list(dict.fromkeys(priors))
    header = allocate(HEADER)
    for k, prior in enumerate(priors):
        before = different[: different.index(prior)]
        header["starts"][0, k] = _size(before, levels) // _ELEMENT_BYTES
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / "table"
        with draft.open("wb") as file:
            file.write(header.tobytes())
            for prior in different:
                file.write(gittins_table(discount, prior, levels, cancellation).data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def _evict(folder: Path) -> None:
    """Remove the tables unused for longest. Other processes may be doing the same."""
    with contextlib.suppress(OSError):
        files = [(path.stat(), path) for path in folder.iterdir() if path.is_file()]
        files.sort(key=lambda file: -file[0].st_mtime)
        kept = files[0][0].st_size
        for status, path in files[1:]:
            kept += status.st_size
            if kept > _DISK_BYTES:
                path.unlink()
