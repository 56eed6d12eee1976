"""The n that each design needs, or that a plan has fixed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.evidence import (
    Evidence,
    Found,
    Reading,
    one_of_each,
    series,
    worst_of_each,
)
from trialbandit.report.findings.places import Place, Setting
from trialbandit.report.presenting.measures import POWER, Measure
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.study.request.stopping import Every

_USUAL_TARGETS = (0.9, 0.8)
_MOST_SCENARIOS, _MOST_CURVES, _MOST_EXPLAINED = 3, 2, 3


class Sized(NamedTuple):
    """A cell with its search. Under a plan, the search is its planning cell's."""

    place: Place
    found: Found


@dataclass(frozen=True)
class OutOfReach(Claim):
    """Each design whose search falls short somewhere, with its lowest power at the largest n."""

    worst: list[Sized]


@dataclass(frozen=True)
class CappedByFutility(Claim):
    """At least this share of trials loses every arm that works at an interim look, which is more
    than the target allows. If `for_good`, the looks stay where they are at any larger n."""

    place: Place
    share: Estimate
    for_good: bool


@dataclass(frozen=True)
class StillRising(Claim):
    """Power at the largest n is above that at a clearly smaller size, and the rule allows more."""

    sized: Sized


@dataclass(frozen=True)
class Needs(Claim):
    """In one scenario and setting, every design that reaches the target, by rising n."""

    sizes: list[Sized]


@dataclass(frozen=True)
class NeedsInstead(Needs):
    """The same, with the study's most missingness."""


@dataclass(frozen=True)
class NeedsBetween(Claim):
    """Each design's smallest and largest n, over the searched scenarios in which it is reached."""

    ends: list[tuple[Sized, Sized]]
    scenarios: int
    all_reached: bool


@dataclass(frozen=True)
class Planned(Claim):
    """What the plan fixed for each design, as one of its cells carries it."""

    places: list[Place]


@dataclass(frozen=True)
class SmallestEnough(Claim):
    """Of the sizes listed in a scenario, the first at which each design's power is `target`."""

    target: float
    firsts: list[Reading]
    # The other designs, at the largest size.
    short: list[Reading]
    # Those with a power at some size that is within Monte Carlo error of the target.
    near: list[Place]


def out_of_reach(evidence: Evidence) -> Iterator[Conclusion]:
    short = [
        Sized(place, evidence.found[place.cell])
        for place in evidence.at({cell for cell, one in evidence.found.items() if not one.reached})
    ]
    # Under a plan, the planning cell speaks for a design if it is among the cells.
    short.sort(key=lambda one: not evidence.is_planning(one.place))
    if worst := worst_of_each(
        short, lambda one: one.place, lambda one: -one.found.final.power.mean
    ):
        by_design: dict[int, Sized] = {}
        for one in worst[:_MOST_EXPLAINED]:
            by_design.setdefault(one.place.design.position, one)
        reasons = [why for one in by_design.values() for why in _why_short(evidence, one)]
        claims = [OutOfReach(worst), *reasons]
        yield conclude("sample_size", "caution", claims, (one.place for one in short))


def _why_short(evidence: Evidence, sized: Sized) -> Iterator[Claim]:
    place, (_, _, _, final, smaller) = sized
    stopping, search, z = place.design.value.stopping, place.scenario.search, evidence.threshold(1)
    assert search
    if stopping and (stopping.futility or place.selects_arms):
        # A cell under another truth says nothing of what futility did in the planning cell.
        if evidence.study.plan and not evidence.is_planning(place):
            return
        share = evidence.share(_ruled_out(evidence, place))
        if share.mean > 1 - search.power:
            is_sure = is_real(minus(share, Estimate(1 - search.power, 0)), z)
            # When an arm joins or fills moves with n.
            stays = isinstance(stopping.looks, Every) and not place.design.value.staggers_arms
            yield CappedByFutility(place, share, is_sure and stays)
            return
        # With more patients come more such looks, which may yet cap power.
        if isinstance(stopping.looks, Every):
            return
    if final.n == place.design.value.largest_n:
        return
    if smaller and (rise := minus(final.power, smaller.power)).mean > 0 and is_real(rise, z):
        yield StillRising(sized)


def _ruled_out(evidence: Evidence, place: Place) -> float:
    """A lower limit, since an arm's `dropped` does not say at which look."""
    looks, working = evidence.looks[place.cell], place.working_arms
    if len(working) > 1 or looks.drops_full_arms:
        return looks.end_futile
    at_the_end = 1 - looks.end_early if looks.has_final_futility else 0
    dropped = evidence.of(Measure("dropped", working[0]), place).mean
    return max(looks.end_futile, dropped - at_the_end)


def sample_size(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    if evidence.planned:
        yield from _planned(evidence, errors, evidence.planned)
        return
    searches = [setting for setting in evidence.settings if setting.scenario.search]
    if len(searches) > _MOST_SCENARIOS:
        yield from _ranges(evidence, errors, searches)
    else:
        for setting in searches:
            yield from _found(evidence, errors, setting)
    for curve in [same for same in series(evidence) if len(same) > 1][:_MOST_CURVES]:
        yield from _read_off(evidence, errors, curve)


def _planned(evidence: Evidence, errors: ErrorRates, setting: Setting) -> Iterator[Conclusion]:
    places = sorted(setting.places(evidence.planned_rates), key=evidence.n)
    claims: list[Claim] = [Planned(places)]
    if setting.scenario.search and evidence.planned_rates:
        claims += errors.standing(places)
    if setting.scenario.search or evidence.calibrated:
        yield conclude("sample_size", "info", claims)


def _reached(evidence: Evidence, places: list[Place]) -> list[Sized]:
    sizes = (Sized(place, evidence.found[place.cell]) for place in places)
    return sorted((one for one in sizes if one.found.reached), key=lambda one: one.found.final.n)


def _found(evidence: Evidence, errors: ErrorRates, setting: Setting) -> Iterator[Conclusion]:
    if not (sizes := _reached(evidence, setting.places())):
        return
    claims: list[Claim] = [Needs(sizes)]
    harder = []
    if setting.most_missing != setting.least_missing:
        harder = _reached(evidence, setting.places(setting.most_missing))
    if harder:
        claims.append(NeedsInstead(harder))
    claims += errors.standing(one.place for one in sizes + harder)
    yield conclude("sample_size", "info", claims)


def _ranges(
    evidence: Evidence, errors: ErrorRates, searches: list[Setting]
) -> Iterator[Conclusion]:
    by_design = zip(*(setting.places() for setting in searches), strict=True)
    every = [_reached(evidence, list(places)) for places in by_design]
    if ends := [(sizes[0], sizes[-1]) for sizes in every if sizes]:
        claim = NeedsBetween(ends, len(searches), all(len(s) == len(searches) for s in every))
        standing = errors.standing(one.place for sizes in every for one in sizes)
        yield conclude("sample_size", "info", [claim, *standing])


def first_to_reach(evidence: Evidence, curve: list[Setting]) -> tuple[float, list[Reading]]:
    """The higher of the usual targets that any design meets, and where each first meets it."""
    lines = zip(*(setting.places() for setting in curve), strict=True)
    powers = [evidence.readings(POWER, line) for line in lines]
    for target in _USUAL_TARGETS:
        enough = ([one for one in line if one.value.mean >= target] for line in powers)
        if firsts := [line[0] for line in enough if line]:
            return target, sorted(firsts, key=lambda one: evidence.n(one.place))
    return _USUAL_TARGETS[-1], []


def _read_off(evidence: Evidence, errors: ErrorRates, curve: list[Setting]) -> Iterator[Conclusion]:
    if not (largest := evidence.readings(POWER, curve[-1].places())):
        return
    target, firsts = first_to_reach(evidence, curve)
    reaching = {one.place.candidate for one in firsts}
    short = [one for one in largest if one.place.candidate not in reaching]
    every = evidence.readings(POWER, (place for setting in curve for place in setting.places()))
    z = evidence.threshold(len(every))
    near = (one.place for one in every if not is_real(minus(one.value, Estimate(target, 0)), z))
    claim = SmallestEnough(target, firsts, short, one_of_each(near))
    standing = errors.standing(one.place for one in firsts + short)
    yield conclude("sample_size", "info", [claim, *standing])
