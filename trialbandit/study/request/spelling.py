"""Which valid name a word was meant to be. No guess is better than a wrong one."""

import re
import unicodedata
from collections.abc import Callable, Collection
from functools import lru_cache

_LONGEST_WORD = 60


@lru_cache(maxsize=1024)
def _squeezed(word: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", word).casefold())


def squeezed(word: str) -> str:
    """A word without its letter case, accents, spaces and punctuation."""
    return _squeezed(word[:_LONGEST_WORD])


def respelt(word: str, names: Collection[str]) -> str | None:
    """The name that differs from this word only in what `squeezed` leaves out."""
    return next((name for name in names if squeezed(name) == squeezed(word)), None)


def nearest(word: str, names: Collection[str], spelt_out: Callable[[str], str] = str) -> str:
    """Say which valid name was meant, if that is clear, and list them all."""
    guess = f"Did you mean '{name}'? " if (name := _mistyped(word, names)) else ""
    return f"{guess}Choose from: {', '.join(map(spelt_out, dict.fromkeys(names)))}."


def _mistyped(word: str, names: Collection[str]) -> str | None:
    """The one name of which this word is a slip of the keyboard, or the start."""
    # Another number is another thing: S13 is not S1.
    numbers = re.findall(r"\d+", word[:_LONGEST_WORD])
    candidates = {name: squeezed(name) for name in names if re.findall(r"\d+", name) == numbers}
    word = squeezed(word)
    for matches in (str.__eq__, _is_slip, _is_start):
        if found := [name for name, letters in candidates.items() if matches(word, letters)]:
            return found[0] if len(found) == 1 else None
    return None


def _is_start(word: str, name: str) -> bool:
    return len(word) >= 3 and word.isalpha() and name.startswith(word)


def _is_slip(word: str, name: str) -> bool:
    """Another start makes another word: unadjusted is not adjusted."""
    if word[:1] != name[:1]:
        return False
    shortest = min(len(word), len(name))
    # Acronyms are all within a letter of each other, so only their order can be wrong.
    if shortest < 4:
        return sorted(word) == sorted(name)
    # Only a mistake gets this far, so a valid study does not wait for the import.
    from rapidfuzz.distance import OSA

    # An edit adds, drops or changes a letter, or swaps two neighbours.
    return OSA.distance(word, name) <= (1 if shortest < 8 else 2)
