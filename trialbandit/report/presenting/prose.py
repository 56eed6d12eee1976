"""Lists and counts, as a sentence has them."""

from collections.abc import Iterable


def listing(words: Iterable[str], most: int | None = None) -> str:
    """A, B and C. Those beyond `most` are only counted."""
    items = list(words)
    if most is not None and len(items) > most + 1:
        items[most:] = [f"{len(items) - most:,} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
