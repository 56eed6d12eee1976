"""What each release gave, as `record.py` saved it, and how to compare with it."""

import json
import lzma
import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace


class Release:
    """A commit's folder: what it was asked, in `studies.py`, and what it answered."""

    def __init__(self, commit):
        self.folder = Path(__file__).parent / commit
        self.asked = asked = SimpleNamespace(**runpy.run_path(self.folder / "studies.py"))
        self.ended = asked.FINISHED | asked.CANCELLED
        self.jobs = self.ended | asked.HALF_DONE | asked.QUEUED

    def __str__(self):
        return self.folder.name

    def recorded(self, name):
        return _read(self.folder / name)


FIRST, SECOND = RELEASES = [Release("4d8ba7d"), Release("cbe0fc9")]


@cache
def _read(path):
    data = path.read_bytes()
    return json.loads(lzma.decompress(data) if path.suffix == ".xz" else data)


def differences(then, now, path=""):
    """Where `now` lacks or has changed a part of `then`. It may have gained fields."""
    if isinstance(then, dict) and isinstance(now, dict):
        parts = [(key, then[key], now.get(key, "<absent>")) for key in then]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        parts = zip(range(len(then)), then, now, strict=True)
    else:
        # As text, since 1 == 1.0 and 0.0 == -0.0.
        return [] if repr(then) == repr(now) else [f"{path}: was {then!r}, is {now!r}"]
    return [found for key, old, new in parts for found in differences(old, new, f"{path}/{key}")]
