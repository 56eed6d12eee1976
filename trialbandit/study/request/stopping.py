"""Interim looks: when they are taken, and the bounds at which a trial stops or drops an arm."""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from trialbandit.errors import field_error
from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_NUMBER,
    UNBOXED,
    Flag,
    Input,
    Level,
    OneOrList,
    PositiveCount,
    Probability,
    left_out_if_none,
    name_among,
    show,
    unboxed,
)

MAX_LOOKS = 1000
_MOST_IN_A_LABEL = 4

Spending = Literal["obrien_fleming", "pocock"]
SPENDING: dict[Spending, str] = {
    "obrien_fleming": "O'Brien–Fleming spending: very strict at first, and close to the nominal "
    "level at the end.",
    "pocock": "Pocock spending: about the same bound at every look.",
}
Compare = Literal["control", "best"]
COMPARISONS: dict[Compare, str] = {
    "control": "Each experimental arm is tested against the control.",
    "best": "There is no control. Each arm is judged by its posterior probability of being best.",
}
StopOn = Literal["first", "all"]
STOP_ON: dict[StopOn, str] = {
    "first": "The trial ends when any arm rejects.",
    "all": "An arm that rejects closes, and the trial goes on while another is open.",
}


class Every(Input):
    """Looks at even steps."""

    every: PositiveCount
    """The patients followed up between two looks."""
    first: PositiveCount | None = None
    """The patients followed up at the first look; by default, the same."""


def _counts_or_fractions(looks: list[float]) -> list[float]:
    if any(look >= 1 for look in looks) and any(look % 1 for look in looks):
        raise ValueError(
            "Give whole numbers of patients, or else fractions of n below 1. A final look at n is "
            "always added."
        )
    for earlier, later in pairwise(looks):
        if later <= earlier:
            raise ValueError(f"Looks must rise, but {show(later)} comes after {show(earlier)}.")
    return [int(look) if look >= 1 else look for look in looks]


def _looks_form(looks: Any) -> str:
    return "<every>" if isinstance(unboxed(looks), dict | Every) else "<listed>"


_ListedLooks = Annotated[
    list[Annotated[float, Field(gt=0, le=1e9), AS_NUMBER]],
    Field(max_length=MAX_LOOKS),
    AS_LIST,
    AfterValidator(_counts_or_fractions),
]
Looks = Annotated[
    Annotated[_ListedLooks, Tag("<listed>")] | Annotated[Every, Tag("<every>")],
    Discriminator(_looks_form),
]


def _crossable(probability: float) -> float:
    if probability in (0, 1):
        raise ValueError("This must lie strictly between 0 and 1. For no bound, write null.")
    return probability


_Z = Annotated[Annotated[float, Field(ge=-1e6, le=1e6), AS_NUMBER] | None, UNBOXED]
_Chance = Annotated[Annotated[Probability, AfterValidator(_crossable)] | None, UNBOXED]


class _Bound(Input):
    z: OneOrList[_Z] = left_out_if_none()
    """On the z scale: one number, or one per look with the final one. Null is no bound there."""
    probability: OneOrList[_Chance] = left_out_if_none()
    """The same as a probability q, which means z = Φ⁻¹(q)."""

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        forms = [key for key in ("z", "probability", "spending") if key in type(self).model_fields]
        if sum(getattr(self, key) is not None for key in forms) != 1:
            raise ValueError(f"Give exactly one of {', '.join(forms[:-1])} or {forms[-1]}.")
        return self

    @property
    def key(self) -> str:
        """The setting that holds the written bounds."""
        return "probability" if self.z is None else "z"

    def written(self, looks: int) -> list[float | None]:
        """The written bounds on the z scale, spelt out if one serves all the looks."""
        given = getattr(self, self.key)
        bounds = given if isinstance(given, list) else [given] * looks
        if self.z is not None:
            return bounds
        return [None if q is None else NORMAL.inv_cdf(q) for q in bounds]


class Efficacy(_Bound):
    """Above this bound an arm rejects."""

    spending: (
        Annotated[Spending, BeforeValidator(name_among("spending function", SPENDING))] | None
    ) = left_out_if_none()
    """Work the bounds out from an alpha-spending function, by normal theory."""


class Futility(_Bound):
    """At or below this bound an arm is dropped."""

    difference: Level | None = None
    """Judge futility by the evidence for a gain of more than this over the control. By default it
    is the gain that the analysis tests: 0, less any margin."""
    binding: Flag = False
    """Count on futility stops, which lowers spent efficacy bounds and a calibrated critical value.
    The simulated trials always obey them."""


@lru_cache(maxsize=128)
def _fractions(looks: tuple[float, ...]) -> tuple[Fraction, ...]:
    return tuple(Fraction(repr(look)) for look in looks if look < 1)


@lru_cache(maxsize=128)
def _gaps(looks: tuple[float, ...]) -> list[tuple[int, Fraction, Fraction]]:
    """Neighbouring fractions, after the n from which they are a patient apart: closest first."""
    edges = pairwise([Fraction(0), *_fractions(looks), Fraction(1)])
    return sorted(((math.ceil(1 / (b - a)), a, b) for a, b in edges), reverse=True)


def _patients(share: Fraction, n: int) -> int:
    """Rounded half up."""
    return (2 * share.numerator * n + share.denominator) // (2 * share.denominator)


class Stopping(Input):
    """Interim looks, which make n the trial's largest size."""

    looks: Looks = []
    """Rising numbers of patients followed up, or fractions of n, or {every, first}. A final look at
    n is always added."""
    compare: Annotated[Compare, BeforeValidator(name_among("comparison", COMPARISONS))] = "control"
    """What each arm is judged against: the control, or all the others."""
    efficacy: Efficacy | None = None
    """The bound above which an arm rejects. By default, the analysis's test at the final look."""
    futility: Futility | None = None
    """The bound at or below which an arm is dropped. By default there is none."""
    stop_on: Annotated[StopOn, BeforeValidator(name_among("choice of when to stop", STOP_ON))] = (
        "first"
    )
    """Whether the trial ends at the first rejection, or goes on with the other arms."""
    shrink: Flag = False
    """A closed arm's places stay empty, as in a multi-arm multi-stage trial. For FR and PBR."""

    @model_validator(mode="after")
    def _check_best(self) -> Self:
        if self.compare == "control":
            return self
        needed = 'write efficacy bounds, such as {"probability": 0.975}.'
        mistakes: list[tuple[Any, str]] = []
        if self.efficacy is None:
            mistakes.append((("efficacy",), f"To choose the best arm, {needed}"))
        elif self.efficacy.spending:
            mistakes.append((("efficacy", "spending"), f"Spending needs a control: {needed}"))
        elif any(z is not None and z < 0 for z in self.efficacy.written(1)):
            detail = "Only one arm can win, so z must be at least 0, and a probability 0.5."
            mistakes.append((("efficacy", self.efficacy.key), detail))
        given = {
            ("futility", "difference"): self.futility and self.futility.difference is not None,
            ("stop_on",): self.stop_on == "all",
            ("shrink",): self.shrink,
        }
        detail = "This needs a control, and with compare 'best' there is none."
        if mistakes := mistakes + [(at, detail) for at, is_given in given.items() if is_given]:
            raise field_error(mistakes)
        return self

    @property
    def spending(self) -> Spending | None:
        """The function that the efficacy bounds are worked out from, if any."""
        return self.efficacy.spending if self.efficacy else None

    @property
    def _listed(self) -> tuple[float, ...]:
        return () if isinstance(self.looks, Every) else tuple(self.looks)

    @property
    def fractions(self) -> tuple[Fraction, ...]:
        """The looks as they were written, if they are fractions of n."""
        return _fractions(self._listed)

    def first_crowded(self, sizes: list[int]) -> int | None:
        """The first of these sizes at which two fractions give the same look."""
        gaps = _gaps(self._listed)
        for n in sizes:
            for roomy, a, b in gaps:
                if n >= roomy:
                    break
                if _patients(a, n) == _patients(b, n):
                    return n
        return None

    def count(self, n: int) -> int:
        """How many looks a trial of n patients has, with the final one."""
        return len(self._steps(self.looks, n) if isinstance(self.looks, Every) else self.looks) + 1

    def followed(self, n: int) -> list[int]:
        """The patients followed up at each look, with the final one."""
        if isinstance(self.looks, Every):
            return [*self._steps(self.looks, n), n]
        rounded = [_patients(share, n) for share in self.fractions]
        return [*(rounded or map(int, self.looks)), n]

    @staticmethod
    def _steps(looks: Every, n: int) -> range:
        return range(looks.first or looks.every, n, looks.every)

    @property
    def roomy_size(self) -> int:
        """From this n on, every look is sure to come after the one before it, and before n."""
        if isinstance(self.looks, Every):
            return (self.looks.first or self.looks.every) + 1
        if self.fractions:
            return _gaps(self._listed)[0][0]
        return int(max(self.looks, default=0)) + 1

    @property
    def label(self) -> str:
        """The looks in a few words."""
        if isinstance(self.looks, Every):
            first = f" from {self.looks.first}" if self.looks.first else ""
            looks = f"every {self.looks.every}{first}"
        elif len(self.looks) > _MOST_IN_A_LABEL:
            looks = f"{len(self.looks)} interim"
        else:
            looks = show(self.looks) if self.looks else "final"
        return f"looks={looks}" + (", compare=best" if self.compare == "best" else "")
