"""Interim looks: when they are taken, and the bounds at which a trial stops or drops an arm."""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from trialbandit.errors import Location, field_error
from trialbandit.study.request.bounds.forms import MAX_LOOKS, Efficacy, Futility, Spending
from trialbandit.study.request.decisions import Equivalence, ExpectedSuccess, Keep
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_NUMBER,
    Flag,
    Input,
    PositiveCount,
    left_out_if_none,
    name_among,
    show,
    unboxed,
)
from trialbandit.study.request.stopping_kinds import (
    COMPARISONS,
    STOPPING_KINDS,
    Compare,
    StoppingKind,
)

_MOST_IN_A_LABEL = 4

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


@lru_cache(maxsize=128)
def _fractions(looks: tuple[float, ...]) -> tuple[Fraction, ...]:
    return tuple(Fraction(repr(look)) for look in looks if look < 1)


@lru_cache(maxsize=128)
def _gaps(looks: tuple[float, ...]) -> list[tuple[int, Fraction, Fraction]]:
    """Neighbouring fractions, after the n from which they are a patient apart: closest first."""
    edges = pairwise([Fraction(0), *_fractions(looks), Fraction(1)])
    return sorted(((math.ceil(1 / (b - a)), a, b) for a, b in edges), reverse=True)


def share_of(share: Fraction, n: int) -> int:
    """The patients that are this share of n, rounded half up."""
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
    equivalence: Equivalence | None = left_out_if_none()
    """Closes an arm that is probably as good as the control, or ends a trial with no control
    whose arms are probably all alike."""
    expected_success: ExpectedSuccess | None = left_out_if_none()
    """Stops recruiting to an arm that is likely to succeed once its patients are followed up."""
    keep: Keep = left_out_if_none()
    """Drop all but this many of the experimental arms, keeping those with the largest statistics:
    one number, or one per look with null for the final one."""
    stop_on: Annotated[StopOn, BeforeValidator(name_among("choice of when to stop", STOP_ON))] = (
        "first"
    )
    """Whether the trial ends at the first rejection, or goes on with the other arms."""
    shrink: Flag = False
    """A closed arm's places stay empty, as in a multi-arm multi-stage trial. For FR and PBR."""

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if mistakes := list(self.kind.check_stopping(self)):
            raise field_error(mistakes)
        return self

    @model_validator(mode="after")
    def _check_final_bound(self) -> Self:
        efficacy, futility = self.efficacy, self.futility
        lacks_one = efficacy and efficacy.is_written and efficacy.written(1)[-1] is None
        if lacks_one and futility and not futility.is_written:
            detail = (
                "This is worked out from the final efficacy bound, and there is none. End the "
                "efficacy bounds with a number, or give futility as z or probability."
            )
            raise field_error([(("futility", futility.key), detail)])
        return self

    @model_validator(mode="after")
    def _check_expected_success(self) -> Self:
        efficacy, detail = self.efficacy, None
        if efficacy and efficacy.is_written and efficacy.written(1)[-1] is None:
            detail = "This is worked out from the final efficacy bound, and there is none."
        elif self.shrink:
            detail = "expected_success is not supported with shrink. Leave shrink out."
        if self.expected_success and detail:
            raise field_error([(("expected_success",), detail)])
        return self

    @property
    def decisions(self) -> dict[Location, Any]:
        """The bounds of equivalence, expected success and `keep`, as they were written."""
        equivalence, expected = self.equivalence, self.expected_success
        return {
            ("equivalence", "probability"): equivalence and equivalence.probability,
            ("expected_success", "predictive"): expected and expected.predictive,
            ("keep",): self.keep,
        }

    @property
    def kind(self) -> StoppingKind:
        return STOPPING_KINDS[self.compare]

    @property
    def spends(self) -> bool:
        """Whether bounds of either kind come from a spending function."""
        return any(bound and bound.spending for bound in (self.efficacy, self.futility))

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
                if share_of(a, n) == share_of(b, n):
                    return n
        return None

    def count(self, n: int) -> int:
        """How many looks a trial of n patients has, with the final one."""
        return len(self._steps(self.looks, n) if isinstance(self.looks, Every) else self.looks) + 1

    def followed(self, n: int) -> list[int]:
        """The patients followed up at each look, with the final one."""
        if isinstance(self.looks, Every):
            return [*self._steps(self.looks, n), n]
        rounded = [share_of(share, n) for share in self.fractions]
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
