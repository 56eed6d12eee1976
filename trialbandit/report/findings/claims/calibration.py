"""Calibrations that no protocol could follow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.evidence import Crossing, Evidence, one_of_each, worst_of_each
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.numbers import Estimate


class CriticalValue(NamedTuple):
    place: Place
    # Infinite if none serves.
    value: Estimate


@dataclass(frozen=True)
class CellByCell(Claim):
    """These designs' critical values differ between missingness settings, and most in this pair."""

    low: CriticalValue
    high: CriticalValue
    places: list[Place]


@dataclass(frozen=True)
class CrossedBounds(Claim):
    """In some cell of each, an efficacy bound lies under a futility bound. This is the first's."""

    places: list[Place]
    crossing: Crossing


def cell_by_cell(evidence: Evidence) -> Iterator[Conclusion]:
    if evidence.study.plan:
        return
    alike: dict[int, list[CriticalValue]] = {}
    for place in evidence.at(set(evidence.calibrated)):
        if not place.analysis.value.null_missingness:
            value = CriticalValue(place, evidence.calibrated[place.cell].value)
            alike.setdefault(place.cell - place.missingness.offset, []).append(value)
    ends = ((min(values, key=_size), max(values, key=_size)) for values in alike.values())
    apart = [(low, high) for low, high in ends if _size(low) < _size(high)]
    if widest := worst_of_each(apart, lambda pair: pair[0].place, _gap):
        claim = CellByCell(*widest[0], [low.place for low, _ in widest])
        yield conclude("type_one_error", "caution", [claim])


def _size(critical: CriticalValue) -> float:
    return critical.value.mean


def _gap(pair: tuple[CriticalValue, CriticalValue]) -> float:
    return math.inf if _size(pair[1]) == math.inf else _size(pair[1]) - _size(pair[0])


def crossed_bounds(evidence: Evidence) -> Iterator[Conclusion]:
    crossings = {cell: looks.crossing for cell, looks in evidence.looks.items() if looks.crossing}
    if crossings:
        places = list(evidence.at(set(crossings)))
        claim = CrossedBounds(one_of_each(places), crossings[places[0].cell])
        yield conclude("type_one_error", "caution", [claim], places)
