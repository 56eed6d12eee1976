"""Tipping points: the missingness rate at which a fixed design first fails."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

from trialbandit.report.findings.chance import minus
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.evidence import Evidence, Reading
from trialbandit.report.findings.places import Candidate, Place, Setting, in_effect
from trialbandit.report.presenting.measures import POWER, TYPE_ONE_ERROR, Measure
from trialbandit.report.presenting.slices import Entry
from trialbandit.study.request.missingness import Rates, Sweep
from trialbandit.study.results.finding import Level

POWER_LOST = 0.05
_MOST_LINES = 3
# Up to this many designs and imputations together, each imputation is reported.
_MOST_WITH_IMPUTATIONS = 4

Lost = Literal["outcomes", "successes", "failures"]
_Point = tuple[float, Entry[Rates]]
# Which of a setting's two rows of rates each stands for.
_ROWS: dict[Lost, tuple[int, ...]] = {"outcomes": (0, 1), "successes": (0,), "failures": (1,)}


@dataclass(frozen=True)
class Line(Claim):
    """These settings differ only in the rate at which some arms lose some outcomes."""

    lost: Lost
    arms: tuple[int, ...]
    # In rising order of the rate.
    points: list[_Point]
    # A cell at the first point, and whether only its imputation is reported.
    start: Place
    one_imputation: bool
    # Whether other outcomes are missing too, at rates that stay as they are.
    loses_others: bool
    # That of the points at which missingness depends on a numeric outcome.
    threshold: float | None


class Tip(NamedTuple):
    rate: float
    at_start: Reading
    at_rate: Reading


@dataclass(frozen=True)
class Tips(Claim):
    """Along that line, the first rate at which each design's type I error exceeds alpha, or its
    power is five points below that at the first rate, in any scenario and beyond Monte Carlo error.
    """

    measure: Measure
    tips: list[Tip]
    # The designs for which that happens at no rate.
    lasting: list[Place]
    first_rate: float
    names_imputation: bool


@dataclass(frozen=True)
class MayTipSooner(Claim):
    """The largest estimated fall in power, of five points or more, at a rate before any at which
    that design was just said to tip."""

    fall: Tip


def robustness(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    """For the scenarios that have as many arms as the first."""
    part = evidence.settings[0].part
    settings = [setting for setting in evidence.settings if setting.part is part]
    for line in _lines(evidence, settings[0])[:_MOST_LINES]:
        starts = [
            start._replace(imputation=imputation)
            for setting in settings
            for start in setting.places(line.points[0][1])
            if _is_fixed(evidence, start)
            for imputation in ([start.imputation] if line.one_imputation else part.imputation)
        ]
        z = evidence.threshold(len(starts) * len(line.points))

        def has_fallen(first: Reading, later: Reading, z: float = z) -> bool:
            fall = minus(first.value, later.value)
            return fall.mean - POWER_LOST > z * fall.mcse

        nulls = [
            place for place in starts if not (place.design.value.seeks_best and place.arms_differ)
        ]
        claims = [
            *_tips(evidence, line, TYPE_ONE_ERROR, nulls, lambda _, at: errors.exceeds(at.place)),
            *_tips(evidence, line, POWER, starts, has_fallen),
        ]
        if claims:
            level: Level = "caution" if any(claim.tips for claim in claims) else "info"
            sooner = _sooner(evidence, line, starts, claims[-1])
            yield conclude("robustness", level, [line, *claims, *sooner])


def _sooner(
    evidence: Evidence, line: Line, starts: list[Place], said: Tips
) -> Iterator[MayTipSooner]:
    """Caution makes a tipping point late, which must not pass for safety."""
    tips_at = {_who(tip.at_rate.place): tip.rate for tip in said.tips}
    falls = [
        tip
        for first in evidence.readings(POWER, starts)
        for tip in _along(evidence, line, first)
        if tip.rate < tips_at.get(_who(first.place), math.inf) and _fall(tip) >= POWER_LOST
    ]
    if falls:
        yield MayTipSooner(max(falls, key=_fall))


def _fall(tip: Tip) -> float:
    return tip.at_start.value.mean - tip.at_rate.value.mean


def _who(place: Place) -> tuple[Candidate, int]:
    return place.candidate, place.imputation.position


def _along(evidence: Evidence, line: Line, first: Reading) -> Iterator[Tip]:
    for rate, rates in line.points:
        yield Tip(
            rate, first, evidence.read(first.measure, first.place._replace(missingness=rates))
        )


def _is_fixed(evidence: Evidence, place: Place) -> bool:
    """A design that is tuned anew at each rate has no tipping point."""
    if evidence.study.plan:
        return True
    analysis = place.applied
    return not place.scenario.search and (not analysis.calibrate or bool(analysis.null_missingness))


def _tips(
    evidence: Evidence,
    line: Line,
    measure: Measure,
    starts: list[Place],
    fails: Callable[[Reading, Reading], bool],
) -> Iterator[Tips]:
    earliest: dict[object, Tip | Place] = {}
    for first in evidence.readings(measure, starts):
        along = _along(evidence, line, first)
        tip = next((tip for tip in along if fails(first, tip.at_rate)), None)
        who = _who(first.place)
        known = earliest.setdefault(who, first.place)
        if tip and (isinstance(known, Place) or tip.rate < known.rate):
            earliest[who] = tip
    if earliest:
        tips = sorted((t for t in earliest.values() if isinstance(t, Tip)), key=lambda t: t.rate)
        lasting = [place for place in earliest.values() if isinstance(place, Place)]
        yield Tips(measure, tips, lasting, line.points[0][0], not line.one_imputation)


def _runs(
    settings: list[Entry[Rates]], arms: int
) -> Iterator[tuple[Lost, tuple[int, ...], bool, list[_Point]]]:
    """Those that differ in one rate alone, and whether they lose other outcomes too."""
    every = tuple(range(arms))
    groups = dict.fromkeys([every, every[1:], *((arm,) for arm in every)])
    for lost, some in product(_ROWS, groups):
        swept = set(product(_ROWS[lost], some))
        rest = [at for at in product((0, 1), every) if at not in swept]
        found: dict[tuple[float, ...], dict[float, Entry[Rates]]] = {}
        for entry in settings:
            if len(rates := {entry.value[row][arm] for row, arm in swept}) == 1:
                others = tuple(entry.value[row][arm] for row, arm in rest)
                found.setdefault(others, {}).setdefault(rates.pop(), entry)
        for others, points in found.items():
            yield lost, some, any(others), sorted(points.items())


def _lines(evidence: Evidence, setting: Setting) -> list[Line]:
    """The longest first. Of a grid of rates, only those through its least missingness."""
    study, part = evidence.study, setting.part
    # Two settings that were written out are a comparison, and not a sweep.
    fewest = 2 if any(isinstance(entry, Sweep) for entry in study.missingness) else 3
    one_imputation = len(setting.places()) * len(part.imputation) > _MOST_WITH_IMPUTATIONS
    by_threshold: dict[float | None, list[Entry[Rates]]] = {None: []}
    for entry in part.missingness:
        by_threshold.setdefault(in_effect(entry.value).threshold, []).append(entry)
    lines = []
    for threshold, own in by_threshold.items():
        # Settings that need no threshold can lie on any threshold's line.
        settings = own if threshold is None else by_threshold[None] + own
        for lost, arms, loses_others, points in _runs(settings, part.arms):
            is_own = any(in_effect(entry.value).threshold == threshold for _, entry in points)
            if is_own and len(points) >= fewest:
                start = setting.places(points[0][1])[0]
                lines.append(
                    Line(lost, arms, points, start, one_imputation, loses_others, threshold)
                )
    if len(lines) > _MOST_LINES:
        lines = [one for one in lines if one.points[0][1] is setting.least_missing] or lines
    return sorted(lines, key=lambda line: -len(line.points))
