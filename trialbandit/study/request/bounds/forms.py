"""The ways to ask for efficacy and futility bounds."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from trialbandit.errors import Found, field_error
from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_NUMBER,
    UNBOXED,
    Count,
    Flag,
    Input,
    Level,
    OneOrList,
    Probability,
    left_out_if_none,
    name_among,
    show,
)

MAX_LOOKS = 1000

# A bound for each look, or None where there is none.
Bounds = list[float | None]

Spending = Literal["obrien_fleming", "pocock", "kim_demets", "hwang_shih_decani"]
SPENDING: dict[Spending, str] = {
    "obrien_fleming": "O'Brien–Fleming spending: very strict at first, and close to the nominal "
    "level at the end.",
    "pocock": "Pocock spending: about the same bound at every look.",
    "kim_demets": "Kim–DeMets spending, in proportion to t^gamma: 1 is like Pocock's, and 3 like "
    "O'Brien and Fleming's.",
    "hwang_shih_decani": "Hwang–Shih–DeCani spending: a gamma of 1 is like Pocock's, and −4 like "
    "O'Brien and Fleming's.",
}
BETA_SPENDING: dict[Spending, str] = {
    "obrien_fleming": "O'Brien–Fleming spending: few arms are dropped early.",
    "pocock": "Pocock spending: much of beta is spent early, so more arms are dropped then.",
    "kim_demets": SPENDING["kim_demets"],
    "hwang_shih_decani": SPENDING["hwang_shih_decani"],
}
# The functions that need a gamma, with the least and the most that it can be.
_GAMMAS: dict[Spending | None, tuple[float, float]] = {
    "kim_demets": (0.4, 8),
    "hwang_shih_decani": (-10, 5),
}


def _crossable(probability: float) -> float:
    if probability in (0, 1):
        raise ValueError("This must lie strictly between 0 and 1. For no bound, write null.")
    return probability


def interim_only(bound: Any) -> Any:
    if isinstance(bound, list) and bound[-1] is not None:
        raise ValueError(
            "The final look has no such bound. Give one number for all the interim looks, or one "
            "for each and then null."
        )
    return bound


def _each_once(looks: list[int]) -> list[int]:
    if len(set(looks)) < len(looks):
        raise ValueError("List each look once, by its number: the first is 0.")
    return looks


_Z = Annotated[Annotated[float, Field(ge=-1e6, le=1e6), AS_NUMBER] | None, UNBOXED]
Chance = Annotated[Annotated[Probability, AfterValidator(_crossable)] | None, UNBOXED]
# One number for all looks but the final one, or a list that ends in null.
InterimChance = Annotated[OneOrList[Chance], AfterValidator(interim_only)]
_Function = Annotated[Spending, BeforeValidator(name_among("spending function", SPENDING))]
_Skipped = Annotated[list[Count], Field(max_length=MAX_LOOKS), AS_LIST, AfterValidator(_each_once)]


def at_every_look(given: float | Bounds | None, looks: int) -> Bounds:
    """Spell out a bound, for so many looks with the final one."""
    return given if isinstance(given, list) else [given] * looks


def at_interim_looks(given: float | Sequence[float | None] | None, looks: int) -> Bounds:
    """Spell out an interim bound, for so many looks with the final one."""
    return list(given) if isinstance(given, Sequence) else [*[given] * (looks - 1), None]


class Bound(Input):
    # The settings that each give the bounds in their own way.
    forms: ClassVar[tuple[str, ...]]

    z: OneOrList[_Z] = left_out_if_none()
    """On the z scale: one number, or one per look with the final one. Null is no bound there."""
    probability: OneOrList[Chance] = left_out_if_none()
    """The same as a probability q, which means z = Φ⁻¹(q)."""
    spending: _Function | None = left_out_if_none()
    """Work the bounds out from an alpha-spending function, by normal theory."""
    gamma: Annotated[float, AS_NUMBER] | None = left_out_if_none()
    """The shape of the spending: 0.4 to 8 for `kim_demets`, and −10 to 5 for
    `hwang_shih_decani`."""
    skip: _Skipped | None = left_out_if_none()
    """With spending: the interim looks, counted from 0, that have no such bound. The next that has
    one catches up."""

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        if sum(getattr(self, key) is not None for key in self.forms) != 1:
            forms = self.forms
            raise ValueError(f"Give exactly one of {', '.join(forms[:-1])} or {forms[-1]}.")
        if mistakes := list(self._conflicts()):
            raise field_error(mistakes)
        return self

    def _conflicts(self) -> Found:
        if self.spending in _GAMMAS:
            least, most = _GAMMAS[self.spending]
            if self.gamma is None or not least <= self.gamma <= most:
                yield ("gamma",), f"{self.spending} needs a gamma, from {show(least)} to {most}."
        elif self.gamma is not None:
            yield ("gamma",), "Only the spending 'kim_demets' or 'hwang_shih_decani' takes a gamma."
        if self.skip and not self.spending:
            detail = f"skip goes with spending. For no bound at a look, list {self.key} with null."
            yield ("skip",), detail

    @property
    def key(self) -> str:
        """The form that it is given in."""
        return next(key for key in self.forms if getattr(self, key) is not None)

    @property
    def is_written(self) -> bool:
        """Whether the bounds are given as they are, and not worked out."""
        return self.key in ("z", "probability")

    def written(self, looks: int) -> Bounds:
        """The written bounds on the z scale, spelt out if one serves all the looks."""
        bounds = at_every_look(getattr(self, self.key), looks)
        if self.z is not None:
            return bounds
        return [None if q is None else NORMAL.inv_cdf(q) for q in bounds]


class Efficacy(Bound):
    """Above this bound an arm rejects."""

    forms = ("z", "probability", "spending")


class Futility(Bound):
    """At or below this bound an arm is dropped."""

    forms = ("z", "probability", "predictive", "conditional_power", "spending")

    spending: _Function | None = left_out_if_none()
    """Work the bounds out from a beta-spending function, which spends 1 − `power`."""
    predictive: InterimChance = left_out_if_none()
    """Drop an arm whose predictive probability of ending above the final efficacy bound is at most
    this: one number, or one per look with null for the final one."""
    conditional_power: InterimChance = left_out_if_none()
    """The same for its conditional power: if the trend so far is true or, with `power`, if the
    effect is that at which the trial has this power."""
    power: Annotated[Probability, Field(ge=0.5, lt=1)] | None = left_out_if_none()
    """The power that the trial is designed for. Beta spending needs it, and conditional power may
    take it."""
    difference: Level | None = None
    """Judge futility by the evidence for a gain of more than this over the control. By default it
    is the gain that the analysis tests: `superior_by`, or 0 less any margin."""
    binding: Flag = False
    """Count on futility stops, which lowers spent efficacy bounds and a calibrated critical value.
    The simulated trials always obey them."""

    def _conflicts(self) -> Found:
        yield from super()._conflicts()
        if self.spending and self.power is None:
            yield ("power",), "Beta spending spends 1 − power, so give a power, such as 0.9."
        if self.power is not None and self.key not in ("conditional_power", "spending"):
            yield ("power",), f"power goes with conditional_power or spending, not with {self.key}."
        if self.difference is not None and not self.is_written:
            detail = (
                f"Futility by {self.key} is about the final test, so it goes by the difference "
                "that the analysis tests. Leave this out, or give the bounds as z or probability."
            )
            yield ("difference",), detail
