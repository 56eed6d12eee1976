"""What commit 4d8ba7d gave, as `record.py` saved it, and how to compare with it."""

import json
import lzma
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent / "4d8ba7d"


@cache
def recorded(name):
    path = FOLDER / name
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
