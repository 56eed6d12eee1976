"""Whether designs keep to alpha, and where the study does not show it."""

from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.late_arms import ConcurrentHolds, earlier_controls
from trialbandit.report.findings.evidence import Evidence, Reading, highest_of_each, one_of_each
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import POWER, TYPE_ONE_ERROR, Measure
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.report.presenting.slices import Entry
from trialbandit.study.results.finding import Level


@dataclass(frozen=True)
class Exceeds(Claim):
    """Each design whose type I error exceeds alpha in some cell, with its highest estimate."""

    highest: list[Reading]
    # Whether cells with no control and unequal arms were left out.
    sets_apart: bool


@dataclass(frozen=True)
class Holds(Claim):
    """No type I error exceeds alpha by more than Monte Carlo error, and this is the highest."""

    highest: Reading
    sets_apart: bool
    # Whether some design's type I error is shown nowhere, or is unchecked somewhere.
    is_partial: bool
    # Whether all those cells were calibrated, and `NotOneValue` follows.
    calibrated_apart: bool


@dataclass(frozen=True)
class OthersHold(Claim):
    """These designs exceed alpha in no cell by more than Monte Carlo error."""

    places: list[Place]


@dataclass(frozen=True)
class WithoutDrift(Claim):
    """The highest type I error in the scenarios that have no drift."""

    highest: Reading


@dataclass(frozen=True)
class PriceOfHolding(Claim):
    """The worst design holds alpha under another analysis. This is the most power that costs."""

    before: Reading
    after: Reading


@dataclass(frozen=True)
class NextStep(Claim):
    """What to simulate next, for the worst cell. It promises nothing."""

    worst: Place
    # Whether that is the design's worst under another analysis, which already calibrates it.
    is_under_other: bool


@dataclass(frozen=True)
class NotOneValue(Claim):
    """These two cells of one design and n were calibrated apart, to different critical values."""

    places: tuple[Place, Place]


@dataclass(frozen=True)
class NoWholeNull(Claim):
    """In no scenario do all arms fail with one exactly on the null, and nothing was calibrated."""

    example: Place


@dataclass(frozen=True)
class CalibrationFails(Claim):
    """Even in the null that calibrated it, this design rejects more often than alpha."""

    place: Place
    rejection: Estimate


@dataclass(frozen=True)
class ForEachComparison(Claim):
    """Where alpha is for each comparison, the rates quoted are of the highest one. These are each
    design's highest rates of any false rejection there."""

    highest: list[Reading]


@dataclass(frozen=True)
class WrongWinner(Claim):
    """With no control and unequal arms, each design's highest rate of winners that are not the one
    best arm: among scenarios whose best arms tie, or else among the others."""

    highest: list[Reading]
    tie: bool


@dataclass(frozen=True)
class Unchecked(Claim):
    """Each of these designs has a cell with power, but none with its type I error there."""

    # The first is the one that has most against it.
    places: list[Place]


@dataclass(frozen=True)
class UncheckedInPlan(Claim):
    """The plan found these designs' n under a missingness that no cell has, and where something
    could raise their type I error."""

    places: list[Place]


@dataclass(frozen=True)
class Unstored(Claim):
    """Engine version 1 did not store this metric for some cells."""

    measure: Measure


def type_one_error(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    failing = list(_calibration_fails(evidence))
    claims: list[Claim] = []
    if errors.inflated:
        claims += _excesses(evidence, errors)
    elif errors.checked:
        claims += _holding(evidence, errors)
    if evidence.family_wise:
        claims.append(ForEachComparison(highest_of_each(evidence.family_wise)))
    claims += failing
    for tie in (True, False):
        apart = [one for one in errors.set_apart if one.place.best_arms_tie == tie]
        if apart and (tie or errors.checked):
            claims.append(WrongWinner(highest_of_each(apart), tie))
    if claims and evidence.unstored[TYPE_ONE_ERROR]:
        claims.append(Unstored(TYPE_ONE_ERROR))
    if claims:
        more = (one.place for one in errors.inflated or errors.checked)
        level: Level = "caution" if errors.inflated or failing else "info"
        yield conclude("type_one_error", level, claims, more)


def _rate(reading: Reading) -> float:
    return reading.value.mean


def _holding(evidence: Evidence, errors: ErrorRates) -> list[Claim]:
    limits = list(_limits_of_holding(evidence, errors))
    are_apart = any(isinstance(claim, NotOneValue) for claim in limits) and all(
        one.place.cell in evidence.calibrated for one in errors.checked
    )
    shown = {one.place.candidate for one in errors.checked}
    is_partial = len(shown) < len(evidence.settings[0].places()) or bool(errors.unchecked)
    highest = max(errors.checked, key=_rate)
    return [Holds(highest, bool(errors.set_apart), is_partial, are_apart), *limits]


def _excesses(evidence: Evidence, errors: ErrorRates) -> Iterator[Claim]:
    over = {one.place.candidate for one in errors.inflated}
    highest = highest_of_each(one for one in errors.checked if one.place.candidate in over)
    yield Exceeds(highest, bool(errors.set_apart))
    worst = highest[0].place
    steady = [one for one in errors.checked if not one.place.scenario.value.drift]
    if steady and worst.scenario.value.drift:
        yield WithoutDrift(max(steady, key=_rate))
    yield from (on_controls := earlier_controls(evidence, errors))
    # A remedy that was just named came with its harms.
    told = {one.rate.place.candidate for one in on_controls if isinstance(one, ConcurrentHolds)}
    holding = one_of_each(one.place for one in errors.checked if one.place.candidate not in over)
    if holding:
        yield OthersHold(holding)
    if alternatives := [place for place in holding if _is_alternative(place, worst)]:
        for other in alternatives:
            if other.candidate not in told:
                yield from _price(evidence, worst, other)
        return
    own = (one.place for one in highest if _is_alternative(one.place, worst))
    next_from = next((place for place in own if place.applied.calibrate), worst)
    if not _fails_calibration(evidence, next_from):
        yield NextStep(next_from, is_under_other=next_from is not worst)


def _is_alternative(place: Place, worst: Place) -> bool:
    return place.design.position == worst.design.position and place.hypothesis == worst.hypothesis


def _price(evidence: Evidence, worst: Place, other: Place) -> Iterator[PriceOfHolding]:
    own = (place for place in evidence.places() if place.candidate == worst.candidate)
    pairs = [
        (before, evidence.read(POWER, before.place._replace(analysis=other.analysis)))
        for before in evidence.readings(POWER, own)
    ]
    z = evidence.threshold(len(pairs))
    losses = [(loss.mean, a, b) for a, b in pairs if is_real(loss := minus(a.value, b.value), z)]
    if losses and (largest := max(losses, key=lambda loss: loss[0]))[0] > 0:
        yield PriceOfHolding(*largest[1:])


def _limits_of_holding(evidence: Evidence, errors: ErrorRates) -> Iterator[Claim]:
    first: dict[object, Place] = {}
    for place in evidence.at(set(evidence.calibrated)):
        trial = place.candidate, place.imputation.position, place.scenario.value.arms
        other = first.setdefault((trial, evidence.n(place)), place)
        if evidence.calibrated[other.cell].value.mean != evidence.calibrated[place.cell].value.mean:
            yield NotOneValue((other, place))
            break
    if not evidence.calibrated and not any(one.place.is_null for one in errors.checked):
        yield NoWholeNull(errors.checked[0].place)


def _fails_calibration(evidence: Evidence, place: Place) -> bool:
    calibrated = evidence.calibrated.get(place.cell)
    return calibrated is not None and calibrated.rejection.mean > place.analysis.value.alpha


def _calibration_fails(evidence: Evidence) -> Iterator[CalibrationFails]:
    failing = [
        CalibrationFails(place, evidence.calibrated[place.cell].rejection)
        for place in evidence.at(set(evidence.calibrated))
        if _fails_calibration(evidence, place)
    ]
    if failing:
        yield max(failing, key=lambda claim: claim.rejection.mean)


def unchecked(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    places = sorted(errors.unchecked, key=_doubts, reverse=True)
    claims: list[Claim] = [Unchecked(one_of_each(places))] if places else []
    claims += _unchecked_in_plan(evidence, errors)
    if claims:
        yield conclude("type_one_error", "caution", claims, places)


def _unchecked_in_plan(evidence: Evidence, errors: ErrorRates) -> Iterator[UncheckedInPlan]:
    planned = evidence.planned
    if planned is None or not planned.scenario.search or evidence.planned_rates:
        return
    # It has no place on the axis. Under a plan, any cell of a design gives that design's n.
    rates = Entry(evidence.study.planned_missingness, "", position=-1, offset=0)
    places = planned.places()
    if doubtful := [one for one in places if errors.is_unchecked(one._replace(missingness=rates))]:
        yield UncheckedInPlan(doubtful)


def _doubts(place: Place) -> tuple[bool, bool, bool]:
    return place.loses_by_outcome, bool(place.scenario.value.drift), place.fills_in_outcomes
