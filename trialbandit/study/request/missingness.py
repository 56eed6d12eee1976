"""Missingness: how likely an outcome is to go unobserved, and sweeps over that."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag

from trialbandit.study.request.fields import (
    AS_LIST,
    UNBOXED,
    Input,
    Level,
    OneOrList,
    Probability,
    left_out_if_none,
    listed,
    name_among,
    per_arm,
    show,
)

ArmRates = tuple[float, ...]


@dataclass(frozen=True)
class Rates:
    """One missingness setting. It reads as the pair of its rates, with a value per arm in each."""

    on_success: ArmRates
    on_failure: ArmRates
    # The level from which a numeric outcome counts as a success.
    threshold: float | None = None

    def __iter__(self) -> Iterator[ArmRates]:
        return iter((self.on_success, self.on_failure))

    def __getitem__(self, position: int) -> ArmRates:
        return (self.on_success, self.on_failure)[position]

    @property
    def depends_on_outcome(self) -> bool:
        return self.on_success != self.on_failure


def loses_outcomes(rates: Rates) -> bool:
    return any(map(any, rates))


SweptArms = Literal["equal", "control", "experimental", "each"]


class ByOutcome(Input):
    """Missingness that depends on the outcome."""

    on_success: OneOrList[Probability] = 0.0
    """The probability that a success is missing, in all arms or per arm."""
    on_failure: OneOrList[Probability] = 0.0
    """The probability that a failure is missing, in all arms or per arm."""
    threshold: Level | None = left_out_if_none()
    """For a numeric outcome: one that is at least as good as this counts as a success here."""

    @property
    def differs(self) -> bool:
        arms = max(len(listed(self.on_success)), len(listed(self.on_failure)))
        return per_arm(self.on_success, arms) != per_arm(self.on_failure, arms)


class Sweep(Input):
    """A series of missingness entries."""

    sweep: Annotated[list[Probability], Field(min_length=1), AS_LIST]
    """The rates to try, as a list or as a range: {"from": 0, "to": 0.3, "by": 0.1}."""
    arms: Annotated[
        SweptArms, BeforeValidator(name_among("choice of arms", get_args(SweptArms)))
    ] = "equal"
    """Which arms get each rate; `each` gives every combination."""


def _form(entry: Any) -> str:
    if isinstance(entry, Sweep) or (isinstance(entry, dict) and {"sweep", "arms"} & set(entry)):
        return "<sweep>"
    return "<outcome>" if isinstance(entry, ByOutcome | dict) else "<rates>"


def _form_without_sweep(entry: Any) -> str:
    return "<outcome>" if _form(entry) == "<sweep>" else _form(entry)


GivenMissingness = float | list[float] | ByOutcome | Sweep
_Rates = Annotated[OneOrList[Probability], Tag("<rates>")]
_ByOutcome = Annotated[ByOutcome, Tag("<outcome>")]
MissingnessEntry = Annotated[
    _Rates | _ByOutcome | Annotated[Sweep, Tag("<sweep>")], Discriminator(_form), UNBOXED
]
OneMissingness = Annotated[_Rates | _ByOutcome, Discriminator(_form_without_sweep), UNBOXED]


def settings_of(entries: Sequence[GivenMissingness], arms: int) -> list[Rates]:
    """Entries spelt out, keeping the first of any repeats."""
    return list(dict.fromkeys(rates for entry in entries for rates in expand(entry, arms)))


def unambiguous(entries: list[GivenMissingness], given: Any) -> list[GivenMissingness]:
    """Rates that R has boxed are clearly entries, but would be written back as a flat list."""
    boxed = any(isinstance(entry, list | tuple) for entry in listed(given))
    if not boxed or not all(isinstance(entry, float) for entry in entries):
        return entries
    return [ByOutcome.model_validate({"on_success": r, "on_failure": r}) for r in entries]


def why_ambiguous(entries: Sequence[GivenMissingness], arms: Collection[int]) -> str | None:
    if len(entries) not in arms or not all(isinstance(entry, float) for entry in entries):
        return None
    return (
        f"With {len(entries)} arms, {show(entries)} could be one entry or {len(entries)}. "
        f"Write [{show(entries)}] for a rate per arm, or "
        f'{{"sweep": {show(entries)}}} to try each rate in all arms.'
    )


def count_rates(entry: GivenMissingness, arms: int) -> int:
    """How many settings `expand` gives, without building them."""
    if not isinstance(entry, Sweep):
        return 1
    return int(len(set(entry.sweep)) ** (arms if entry.arms == "each" else 1))


def expand(entry: GivenMissingness, arms: int) -> Iterator[Rates]:
    """The settings that an entry stands for, in the order of the grid."""
    if isinstance(entry, ByOutcome):
        on_success, on_failure = per_arm(entry.on_success, arms), per_arm(entry.on_failure, arms)
        yield Rates(tuple(on_success), tuple(on_failure), entry.threshold)
    elif isinstance(entry, Sweep):
        yield from (Rates(rates, rates) for rates in _swept(entry, arms))
    else:
        rates = tuple(per_arm(entry, arms))
        yield Rates(rates, rates)


def _swept(entry: Sweep, arms: int) -> Iterator[ArmRates]:
    rates = dict.fromkeys(entry.sweep)
    if entry.arms == "each":
        return product(rates, repeat=arms)
    control, others = entry.arms != "experimental", entry.arms != "control"
    return ((rate * control, *[rate * others] * (arms - 1)) for rate in rates)
