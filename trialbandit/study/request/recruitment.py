"""When each arm recruits: the `joins` that open it late, and the `cap` that fills it."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from trialbandit.errors import Found, Location
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import AS_LIST, AS_NUMBER, MAX_ARMS, show
from trialbandit.study.request.stopping import Stopping, share_of

if TYPE_CHECKING:
    from trialbandit.study.request.design import Design

_COUNT_OR_FRACTION = "of patients, or else {} of n below 1."


def _whole_if_a_count(size: float) -> float:
    return size if size % 1 else int(size)


def _joins(joins: list[float]) -> list[float]:
    if any(size >= 1 for size in joins) and any(size % 1 for size in joins):
        raise ValueError(f"Give whole numbers {_COUNT_OR_FRACTION.format('fractions')}")
    if joins[0]:
        raise ValueError("The control is open from the start, so the first entry must be 0.")
    if len(joins) > 1 and all(joins[1:]):
        raise ValueError("An experimental arm must be open from the start: give one of them 0.")
    return [_whole_if_a_count(size) for size in joins]


def _cap(cap: float) -> float:
    if cap > 1 and cap % 1:
        raise ValueError(f"Give a whole number {_COUNT_OR_FRACTION.format('a fraction')}")
    return _whole_if_a_count(cap)


Joins = Annotated[
    list[Annotated[float, Field(ge=0, le=1e9), AS_NUMBER]],
    Field(min_length=1, max_length=MAX_ARMS),
    AS_LIST,
    AfterValidator(_joins),
]
Cap = Annotated[float, Field(gt=0, le=1e9), AS_NUMBER, AfterValidator(_cap)]


class Recruitment(NamedTuple):
    """A design's `joins` and `cap` in a trial of one size, as numbers of patients."""

    joins: list[int]
    cap: int | None

    @classmethod
    def of(cls, design: "Design", arms: int, n: int) -> "Recruitment":
        joins = [_patients(size, n) for size in design.joins or [0] * arms]
        return cls(joins, None if design.cap is None else _patients(design.cap, n))


def _patients(size: float, n: int) -> int:
    return int(size) if size >= 1 else share_of(Fraction(repr(size)), n)


def _given(design: "Design") -> dict[str, float]:
    """The last arm's `joins` and the `cap`, where there is one."""
    sizes = {"joins": max(design.joins or [0]), "cap": design.cap}
    return {key: size for key, size in sizes.items() if size}


def _least_n(key: str, size: float) -> int:
    """From this n on, the last arm joins before the end, or the cap is a patient or more."""
    if size >= 1:
        return int(size) + 1 if key == "joins" else 1
    share = Fraction(repr(size))
    return math.floor(1 / (2 - 2 * share)) + 1 if key == "joins" else math.ceil(1 / (2 * share))


def roomy_size(design: "Design") -> int:
    """The smallest n that the design's `joins` and `cap` fit."""
    return max((_least_n(key, size) for key, size in _given(design).items()), default=0)


def check_recruitment(design: "Design", analysis: Analysis, n: int, searching: bool) -> Found:
    """`n` is the size of the smallest trial."""
    for key, size in _given(design).items():
        assert design.stopping is not None
        if searching and size >= 1:
            yield (key,), f"To search for n, give {key} in fractions of n."
        elif n < _least_n(key, size):
            yield (key,), _too_small(key, size, n)
        yield from _conflicts(key, design.stopping)
        if key == "joins" and analysis.multiplicity == "dunnett":
            yield (
                (key,),
                "The analysis's multiplicity 'dunnett' is not supported with joins, as it takes "
                "all arms to share the same controls. Use 'bonferroni', or calibrate.",
            )


def _too_small(key: str, size: float, n: int) -> str:
    if key == "cap":
        return f"At n = {n}, a cap of {show(size)} of n is no patient at all."
    return f"An arm that joins after {_patients(size, n)} patients gets none of n = {n}."


def _conflicts(key: str, stopping: Stopping) -> Found:
    efficacy, futility = stopping.efficacy, stopping.futility
    by_fraction: dict[Location, Any] = {("efficacy", "spending"): efficacy and efficacy.spending}
    if futility:
        by_fraction["futility", futility.key] = not futility.is_written
    for at, is_given in by_fraction.items():
        if is_given:
            yield (
                ("stopping", *at),
                f"{at[-1]} is not supported with {key}: it goes by the fraction of n followed up, "
                "which is then not an arm's own. Give the bounds as z or probability, and "
                "calibrate.",
            )
    if stopping.expected_success:
        yield (
            ("stopping", "expected_success"),
            f"expected_success is not supported with {key}: it takes an arm to have its planned "
            "share of the patients so far. Leave one of them out; a cap also stops an arm's "
            "recruitment before it is judged.",
        )
    if stopping.shrink:
        yield (
            ("stopping", "shrink"),
            f"shrink is not supported with {key}. Leave it out: the arms that are recruiting then "
            "share the patients.",
        )
    if key == "joins" and stopping.keep:
        yield (
            ("stopping", "keep"),
            "keep is not supported with joins, as it would rank arms that have only just opened. "
            "Drop arms by a futility bound instead.",
        )
