"""Bounds that are worked out, in the words of a protocol."""

from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.vocabulary import listing
from trialbandit.study.request.bounds.forms import Bound, Futility, Spending
from trialbandit.study.request.fields import show

_MOST_LISTED = 12
# Each function's name, and what its efficacy bounds are like.
SPENDING_PHRASES: dict[Spending, tuple[str, str]] = {
    "obrien_fleming": (
        "O'Brien–Fleming",
        "very strict at first, and close to the nominal level at the end",
    ),
    "pocock": ("Pocock", "about the same bound at every look"),
    "kim_demets": ("Kim–DeMets", "the larger γ is, the stricter the early bounds"),
    "hwang_shih_decani": ("Hwang–Shih–DeCani", "the lower γ is, the stricter the early bounds"),
}


def some(items: list[str]) -> str:
    if len(items) > _MOST_LISTED:
        return f"{', '.join(items[:3])}, … and {items[-1]} ({len(items):,} in all)"
    return listing(items)


def alpha_spending(efficacy: Bound) -> str:
    assert efficacy.spending is not None
    name, shape = SPENDING_PHRASES[efficacy.spending]
    return f"{name} spending{_gamma(efficacy)} ({shape})"


def _gamma(bound: Bound) -> str:
    return "" if bound.gamma is None else f" with γ = {show(bound.gamma)}"


def skipped(bound: Bound, kind: str) -> str:
    """A sentence to follow another, if any look is skipped. Prose counts looks from 1."""
    if not bound.skip:
        return ""
    looks = some([f"{look + 1:,}" for look in sorted(bound.skip)])
    noun = "looks" if bound.skip[1:] else "look"
    return f" There is no {kind} bound at {noun} {looks}, and what is not spent there carries over."


def worked_out_futility(futility: Futility) -> str:
    """The rule for dropping an arm."""
    if futility.spending:
        assert futility.power is not None
        name, _ = SPENDING_PHRASES[futility.spending]
        return (
            "An arm is dropped if its statistic is at or below an interim futility bound, which "
            f"comes from {name} beta spending{_gamma(futility)}, by normal theory, at the effect "
            f"for which a comparison has {percent(futility.power)} power."
            f"{skipped(futility, 'futility')}"
        )
    given = getattr(futility, futility.key)
    if isinstance(given, list):
        chances = some(["none" if q is None else percent(q) for q in given[:-1]])
        limit = f"a limit, which at the interim looks in turn is {chances}"
    else:
        limit = percent(given)
    if futility.key == "predictive":
        what, assuming = "predictive probability of success", "over the posterior from a flat prior"
    elif futility.power is None:
        what, assuming = "conditional power", "if the trend so far is true"
    else:
        what = "conditional power"
        assuming = (
            f"at the effect for which the final test alone has {percent(futility.power)} power"
        )
    return (
        f"An arm is dropped at an interim look if its {what} is at most {limit}. That is its "
        f"chance of ending above the final efficacy bound {assuming}, by normal theory, ignoring "
        "later interim looks."
    )
