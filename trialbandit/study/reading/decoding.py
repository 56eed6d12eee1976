"""Bytes to JSON values, whichever way the file was saved."""

import json
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from trialbandit.errors import Location, StudyError, UnreadableError
from trialbandit.study.reading.syntax import explain
from trialbandit.study.reading.wording import MAX_MISTAKES, mistake

_NOT_TEXT = {
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"\x1f\x8b": "compressed with gzip, as R's saved objects are",
    b"%PDF": "a PDF",
}


class _WithRepeats(dict[str, Any]):
    repeats: list[str]


def decode(data: bytes, charset: str | None = None) -> Any:
    """Parse JSON in UTF-8, UTF-16 or UTF-32, or else in a declared `charset`."""
    return parse(as_text(data, charset))


def parse(text: str) -> Any:
    if not text.strip():
        raise UnreadableError("There is nothing to read: expected a JSON object.")
    any_repeats = False

    def to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal any_repeats
        if len(fields := dict(pairs)) == len(pairs):
            return fields
        any_repeats = True
        marked = _WithRepeats(pairs)
        marked.repeats = [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]
        return marked

    try:
        document = json.loads(text, object_pairs_hook=to_object, parse_int=_integer)
        repeats = list(islice(_repeats(document, ()), MAX_MISTAKES)) if any_repeats else []
    except json.JSONDecodeError as error:
        raise UnreadableError(explain(error)) from None
    except RecursionError:
        raise UnreadableError("This JSON is nested too deeply.") from None
    if repeats:
        raise StudyError([mistake(at, "This key is given more than once.") for at in repeats])
    return document


def as_text(data: bytes | bytearray, charset: str | None) -> str:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise UnreadableError(f"This is {kind}, not JSON. A study is a file of plain text.")
    try:
        return data.decode(json.detect_encoding(data)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = UnreadableError(
            f"The text is not UTF-8 or UTF-16 (byte 0x{data[error.start]:02X} on line {line}). "
            "It was probably saved in a Windows code page: save it with the encoding UTF-8."
        )
    try:
        return data.decode(charset or "utf-8")
    except (LookupError, ValueError):
        raise problem from None


def _integer(digits: str) -> int | float:
    # Python refuses to parse very long integers; as a float, the field's own check reports it.
    return int(digits) if len(digits) < 100 else float(digits)


def _repeats(value: Any, at: Location) -> Iterator[Location]:
    if isinstance(value, _WithRepeats):
        yield from ((*at, key) for key in value.repeats)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _repeats(item, (*at, key))
