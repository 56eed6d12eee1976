"""Sweeps: {"sweep": ...} in place of a number, which turns an entry into one for each value.

They are found in the request as it was sent, and expanded before it is validated. So a swept entry
is in every way the entries that someone could have written out by hand.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate, product
from typing import Any, NamedTuple

from pydantic import BaseModel

from trialbandit.errors import Location, field_error
from trialbandit.study.request.fields import listed, models_in, one_number, plain, show, unboxed

AXES = ("scenarios", "designs", "missingness", "imputation", "analysis")
# No setting allows sweeps to make more values than this.
MOST_VALUES = 2_000_000
# No setting lies deeper in an entry, even if R has boxed it.
_DEEPEST = 12
_RANGE = ("from", "to", "by")
_AS_RANGE = '{"from": 0, "to": 0.3, "by": 0.1}'


@dataclass(frozen=True)
class _Range:
    """Its values are worked out in decimals, so they are those that a person would write."""

    start: Decimal
    step: Decimal
    count: int

    def __iter__(self) -> Iterator[float]:
        return (float(self.start + self.step * place) + 0.0 for place in range(self.count))


class _Sweep(NamedTuple):
    # Within its entry.
    at: Location
    values: list[float] | _Range

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.values.count if isinstance(self.values, _Range) else len(self.values)


class Expanded(NamedTuple):
    entry: Any
    # What its sweeps stand at, such as "burn_in=5". Empty if it had none.
    swept: str = ""


class _Entry:
    """One entry of an axis, as it was sent."""

    def __init__(self, given: Any, axis: str, position: int, models: list[type[BaseModel]]) -> None:
        self._given, self._at = given, (axis, position)
        self._sweeps = list(_sweeps_in(given, (), self._at, models, is_rates=axis == "missingness"))

    @property
    def copies(self) -> int:
        return math.prod(sweep.count for sweep in self._sweeps if _multiplies(sweep.at))

    @property
    def values(self) -> int:
        """About how many numbers, names, lists and objects its sweeps turn it into."""
        if not self._sweeps:
            return 0
        inner = [sweep for sweep in self._sweeps if not _multiplies(sweep.at)]
        size = _size(self._given) - sum(_size(_at(self._given, s.at)) - 1 for s in self._sweeps)
        return self.copies * (size + math.prod(sweep.count for sweep in inner) * bool(inner))

    def expand(self) -> Iterator[Expanded]:
        crossed = [sweep for sweep in self._sweeps if _multiplies(sweep.at)]
        entry = self._given
        for sweep in self._sweeps:
            if sweep.at[-1:] == ("sweep",):
                entry = _replaced(entry, sweep.at, list(sweep.values))
        for key in ("null_success", "null_missingness"):
            entry = _with_more_nulls(entry, key, [s for s in self._sweeps if key in s.at])
        for values in product(*(sweep.values for sweep in crossed)):
            pairs = list(zip(crossed, values, strict=True))
            words = (f"{_named(sweep.at)}={show(value)}" for sweep, value in pairs)
            yield Expanded(_with_values(entry, pairs), ", ".join(words))


class Sweeps:
    """The sweeps in a study as it was sent. Counting them expands nothing."""

    def __init__(self, document: dict[str, Any], study: type[BaseModel]) -> None:
        self._entries = {
            axis: [
                _Entry(given, axis, position, list(models_in(study.model_fields[axis].annotation)))
                for position, given in enumerate(listed(document[axis]))
            ]
            for axis in AXES
            if _holds_sweep(document.get(axis), _DEEPEST)
        }
        self._ends = {
            axis: list(accumulate(entry.copies for entry in entries))
            for axis, entries in self._entries.items()
        }

    def copies(self, axis: str, position: int) -> int:
        return self._entries[axis][position].copies if axis in self._entries else 1

    def values(self) -> Iterator[tuple[Location, int]]:
        """Each swept entry, with the values that it and those before it make."""
        total = 0
        for axis, entries in self._entries.items():
            for position, entry in enumerate(entries):
                if values := entry.values:
                    total += values
                    yield (axis, position), total

    def expand(self) -> dict[str, list[Expanded]]:
        """The entries of each axis that has a sweep."""
        for at, total in self.values():
            if total > MOST_VALUES:
                raise field_error([(at, f"Sweeps can make at most {MOST_VALUES:,} values.")])
        return {
            axis: [one for entry in entries for one in entry.expand()]
            for axis, entries in self._entries.items()
        }

    def origin(self, at: Location) -> Location:
        """A location in the expanded study, with the position of the entry that was sent."""
        if not at or at[0] not in self._ends:
            return at
        axis, *rest = at
        rest = rest[1:] if rest[:1] == ["<list>"] else rest
        if rest and isinstance(rest[0], int):
            return axis, bisect_right(self._ends[str(axis)], rest[0]), *rest[1:]
        return at


def _multiplies(at: Location) -> bool:
    """A bare missingness sweep stays one entry, and a sweep among nulls gives more nulls."""
    return not {"sweep", "null_success", "null_missingness"} & set(at)


def _holds_sweep(value: Any, depth: int) -> bool:
    if isinstance(value, dict):
        if "sweep" in value:
            return True
        value = value.values()
    elif not isinstance(value, list | tuple):
        return False
    return depth > 0 and any(_holds_sweep(part, depth - 1) for part in value)


def _sweeps_in(
    value: Any, at: Location, entry: Location, models: Sequence[type[BaseModel]], is_rates: bool
) -> Iterator[_Sweep]:
    """In the schema's order. `is_rates` says that this value is a whole missingness entry."""
    if len(at) > _DEEPEST:
        return
    if isinstance(value, list | tuple):
        listing_nulls = at[-1:] == ("null_missingness",)
        for place, item in enumerate(value):
            is_whole = listing_nulls or (is_rates and len(value) == 1)
            yield from _sweeps_in(item, (*at, place), entry, models, is_whole)
    elif isinstance(value, dict) and "sweep" in value:
        if is_rates:
            if isinstance(unboxed(value["sweep"]), dict):
                yield _Sweep(
                    (*at, "sweep"), _range(unboxed(value["sweep"]), (*entry, *at, "sweep"))
                )
        elif any(isinstance(step, str) for step in at) or entry[0] == "missingness":
            yield _Sweep(at, _values(value, (*entry, *at)))
    elif isinstance(value, dict):
        # Of the models that it could be, such as the rules, this one has most of its keys.
        model = max(models, key=lambda m: len(m.model_fields.keys() & value.keys()), default=None)
        for key, field in model.model_fields.items() if model else ():
            if isinstance(value.get(key), dict | list | tuple):
                inner = list(models_in(field.annotation))
                yield from _sweeps_in(
                    value[key], (*at, key), entry, inner, key == "null_missingness"
                )


def _values(sweep: dict[str, Any], at: Location) -> list[float] | _Range:
    for key in sweep.keys() - {"sweep"}:
        detail = 'Where it stands for a number, a sweep takes no other key than "sweep".'
        if key in _RANGE:
            detail = f'A range goes inside it: {{"sweep": {_AS_RANGE}}}.'
        raise field_error([((*at, str(key)), detail)])
    if isinstance(given := unboxed(sweep["sweep"]), dict):
        return _range(given, (*at, "sweep"))
    values = listed(sweep["sweep"])
    if not values:
        raise field_error([((*at, "sweep"), "A sweep needs at least one value.")])
    return [_number(value, (*at, "sweep", place)) for place, value in enumerate(values)]


def _number(value: Any, at: Location) -> float:
    try:
        return one_number(value)
    except ValueError as error:
        value = unboxed(value)
        if isinstance(value, list | bool) or (isinstance(value, str) and value[:1].isalpha()):
            detail = "A sweep takes numbers. To compare other settings, list an entry for each."
            raise field_error([(at, detail)]) from None
        raise field_error([(at, error)]) from None


def _range(given: dict[str, Any], at: Location) -> _Range:
    if given.keys() != set(_RANGE):
        raise field_error([(at, f"A range has exactly these keys: {_AS_RANGE}.")])
    # A client's arithmetic may have left 0.30000000000000004.
    start, end, step = (Decimal(f"{_number(given[key], (*at, key)):.15g}") for key in _RANGE)
    if not step or (end - start) * step < 0:
        raise field_error([((*at, "by"), "This must be a step from 'from' toward 'to', not 0.")])
    steps = (end - start) / step
    if steps != steps.to_integral_value():
        ends = (show(float(start + step * whole)) for whole in (int(steps), int(steps) + 1))
        detail = (
            f"Steps of {show(float(step))} from {show(float(start))} do not land on "
            f"{show(float(end))}. End at {' or '.join(ends)}, or list the values."
        )
        raise field_error([((*at, "by"), detail)])
    return _Range(start, step, int(steps) + 1)


def _with_more_nulls(entry: Any, key: str, sweeps: list[_Sweep]) -> Any:
    """Each entry of this list becomes one for each combination of its own sweeps."""
    sweeps = [sweep for sweep in sweeps if sweep.at[-1] != "sweep"]
    if not sweeps:
        return entry
    at = sweeps[0].at[: sweeps[0].at.index(key) + 1]
    given = _at(entry, at)
    items = enumerate(given) if isinstance(given, list | tuple) else [(None, given)]
    nulls = []
    for place, item in items:
        start = at if place is None else (*at, place)
        own = [s._replace(at=s.at[len(start) :]) for s in sweeps if s.at[: len(start)] == start]
        for values in product(*(sweep.values for sweep in own)):
            nulls.append(_with_values(item, list(zip(own, values, strict=True))))
    return _replaced(entry, at, nulls)


def _with_values(entry: Any, pairs: list[tuple[_Sweep, float]]) -> Any:
    for sweep, value in pairs:
        entry = _replaced(entry, sweep.at, value)
    return entry


def _at(value: Any, at: Location) -> Any:
    for step in at:
        value = value[step]
    return value


def _replaced(value: Any, at: Location, new: Any) -> Any:
    if not at:
        return new
    copy: Any = dict(value) if isinstance(value, dict) else list(value)
    copy[at[0]] = _replaced(value[at[0]], at[1:], new)
    return copy


def _size(value: Any, depth: int = _DEEPEST) -> int:
    value = plain(value)
    if not depth or not isinstance(value, dict | list):
        return 1
    parts = value.values() if isinstance(value, dict) else value
    return 1 + sum(_size(part, depth - 1) for part in parts)


def _named(at: Location) -> str:
    """As in "burn_in", "success[1]" or "futility.z[0]"."""
    text = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in at)
    return text.removeprefix("[0]").removeprefix(".").removeprefix("stopping.")
