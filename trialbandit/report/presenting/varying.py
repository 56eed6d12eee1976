"""The numbers in which a study's entries differ.

A study holds its sweeps expanded, so they are found again here, like any that were written by hand.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.slices import Entry, Slice

# A setting's place in its entry, such as ("success", 1).
Path = tuple[str | int, ...]
Settings = dict[Path, Any]
AXES = ("scenarios", "designs", "missingness", "imputation", "analyses")
OUTCOMES = ("on_success", "on_failure")
# Trying a setting takes a pass over the entries, and a design can have thousands.
_MOST_TRIED = 24
# Two numbers count as crossed if this share of their combinations is there.
_FILLED = 0.8


@dataclass(frozen=True)
class Number:
    axis: str
    # Several for a missingness rate that is one for several arms, or for both outcomes.
    paths: tuple[Path, ...]


THRESHOLD = Number("missingness", (("threshold",),))


@dataclass(frozen=True)
class Family:
    """Entries of one axis that are alike but for some numbers."""

    numbers: tuple[Number, ...]
    # By their values of those numbers, in rising order.
    members: dict[tuple[float, ...], Entry[Any]]

    @property
    def first(self) -> Entry[Any]:
        return next(iter(self.members.values()))

    def values(self, number: Number) -> list[float]:
        place = self.numbers.index(number)
        return sorted({values[place] for values in self.members})

    @property
    def is_full(self) -> bool:
        """Whether each number varies, and most of their combinations are there."""
        counts = [len(self.values(number)) for number in self.numbers]
        return min(counts) > 1 and len(self.members) >= _FILLED * math.prod(counts)


def alone(entry: Entry[Any]) -> Family:
    return Family((), {(): entry})


class Variation:
    """How the entries of one axis of a slice differ."""

    def __init__(self, part: Slice, axis: str) -> None:
        self._axis, self._arms = axis, part.arms
        self.entries: list[Entry[Any]] = getattr(part, axis)
        usual = next(iter(thresholds(entry.value for entry in part.missingness)), None)
        # Entries of one form have the same settings, and can differ only in those that are numbers.
        forms: dict[Hashable, list[tuple[Entry[Any], Settings]]] = defaultdict(list)
        for entry in self.entries if len(self.entries) > 1 else ():
            settings = dict(_leaves(_settings(axis, entry, usual), ()))
            form = tuple(
                (path, _is_number(value) or repr(value)) for path, value in settings.items()
            )
            forms[form].append((entry, settings))
        self._forms = [(same, _varying(same)) for same in forms.values() if len(same) > 1]

    @cached_property
    def lines(self) -> dict[Number, list[Family]]:
        """Each number in which alone some entries differ, with the families that it makes."""
        found = {number: self.families(number) for number in self._candidates()}
        return {number: families for number, families in found.items() if families}

    def families(self, *numbers: Number) -> list[Family]:
        """In the order of their entries. Of entries that are the same, the first stands for all."""
        free = {path for number in numbers for path in number.paths}
        groups: dict[Hashable, dict[tuple[float, ...], Entry[Any]]] = defaultdict(dict)
        for form, (same, varying) in enumerate(self._forms):
            if not free <= varying.keys():
                continue
            held = [path for path in varying if path not in free]
            for entry, settings in same:
                each = [{settings[path] for path in number.paths} for number in numbers]
                if all(len(values) == 1 for values in each):
                    key = form, *(settings[path] for path in held)
                    groups[key].setdefault(tuple(values.pop() for values in each), entry)
        found = (Family(numbers, dict(sorted(g.items()))) for g in groups.values() if len(g) > 1)
        return sorted((f for f in found if f.is_full), key=lambda family: family.first.position)

    def _candidates(self) -> Iterator[Number]:
        if self._axis == "missingness":
            every = range(self._arms)
            sets = dict.fromkeys([*((arm,) for arm in every), tuple(every[1:]), tuple(every)])
            for outcomes, arms in product([OUTCOMES[:1], OUTCOMES[1:], OUTCOMES], sets):
                yield Number(self._axis, tuple(product(outcomes, arms)))
            yield THRESHOLD
            return
        counts: dict[Path, int] = defaultdict(int)
        for _, varying in self._forms:
            for path, count in varying.items():
                counts[path] = max(counts[path], count)
        most = set(sorted(counts, key=lambda path: -counts[path])[:_MOST_TRIED])
        yield from (Number(self._axis, (path,)) for path in counts if path in most)


def thresholds(missingness: Iterable[object]) -> list[float]:
    """Those that some entries or settings have, each once."""
    every = (getattr(entry, "threshold", None) for entry in missingness)
    return list(dict.fromkeys(level for level in every if level is not None))


def _settings(axis: str, entry: Entry[Any], threshold: float | None) -> dict[str, Any]:
    """As the study gave them, without the entry's name. Rates with no threshold suit any."""
    if axis == "missingness":
        own = threshold if entry.value.threshold is None else entry.value.threshold
        return dict(zip(OUTCOMES, entry.value, strict=True)) | {"threshold": own}
    settings: dict[str, Any] = entry.value.model_dump(exclude={"name", "label"})
    if axis == "analyses":
        settings["missing"] = "exclude" if entry.value.missing is None else entry.value.missing
        settings["multiplicity"] = entry.value.multiplicity or "bonferroni"
        settings["superior_by"] = entry.value.superior_by or 0.0
    if axis == "scenarios":
        for key in terms_of(entry.value).implied_keys:
            del settings[key]
    if entry.search:
        settings["n"] = entry.search.model_dump()
    return settings


def _leaves(value: Any, at: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, dict | list | tuple):
        for step, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(part, (*at, step))
    else:
        yield at, value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _varying(same: Sequence[tuple[Entry[Any], Settings]]) -> dict[Path, int]:
    """The settings that take several values among these entries, and how many."""
    counts = {path: len({settings[path] for _, settings in same}) for path in same[0][1]}
    return {path: count for path, count in counts.items() if count > 1}
