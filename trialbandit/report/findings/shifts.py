"""How far missing outcomes move a design's allocation from where it is with the fewest of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from trialbandit.report.findings.chance import average, minus
from trialbandit.report.findings.evidence import P_STAR, Evidence, Place, Setting
from trialbandit.report.presenting.measures import Measure
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.report.presenting.slices import Entry
from trialbandit.study.request.missingness import Rates


class Shift(NamedTuple):
    """A change in a share of the patients, from the cell `base` to the cell `place`."""

    place: Place
    base: Place
    change: Estimate


def places_of(shifts: list[Shift]) -> list[Place]:
    return [place for shift in shifts for place in (shift.place, shift.base)]


@dataclass(frozen=True)
class Pull:
    """In one scenario, what the arm with more missing outcomes gains, in the most uneven settings.

    Where missing outcomes only slow learning, the shifts for one arm and for another cancel.
    """

    shifts: list[Shift]
    mean: Estimate


class Shifts:
    """One design's shifts, in the scenarios that have several missingness settings."""

    def __init__(self, evidence: Evidence, settings: list[Setting], design: int) -> None:
        self._evidence = evidence
        self._bases = [(setting, setting.places()[design]) for setting in settings]
        self.label = self._bases[0][1].who

    def every(self, imputation: int | None = None) -> list[Shift]:
        """Of the share on experimental arms, under the imputation at this position."""
        found = []
        for setting, base in self._bases:
            if imputation is not None:
                base = base._replace(imputation=setting.part.imputation[imputation])
            start = self._evidence.of(P_STAR, base)
            for rates in setting.part.missingness:
                if rates is not setting.least_missing:
                    place = base._replace(missingness=rates)
                    found.append(Shift(place, base, minus(self._evidence.of(P_STAR, place), start)))
        return found

    def typical(self, imputation: int | None = None) -> Estimate:
        """The root mean square shift, with an upper limit for its error."""
        changes = [shift.change for shift in self.every(imputation)]
        size = math.sqrt(math.fsum(change.mean**2 for change in changes) / len(changes))
        # A scenario's shifts share their base, so only scenarios count as independent.
        return Estimate(size, max(c.mcse for c in changes) / math.sqrt(len(self._bases)))

    def pulls(self) -> Iterator[Pull]:
        for setting, base in self._bases:
            gaps = [(_gap(entry.value), entry) for entry in setting.part.missingness]
            widest = max(gap for gap, _ in gaps)
            if widest and not _gap(setting.least_missing.value):
                shifts = [self._toward(base, entry) for gap, entry in gaps if gap == widest]
                mean = average(shift.change for shift in shifts).mean
                yield Pull(shifts, Estimate(mean, max(shift.change.mcse for shift in shifts)))

    def _toward(self, base: Place, rates: Entry[Rates]) -> Shift:
        amounts = _amounts(rates.value)
        arms = [arm for arm, amount in enumerate(amounts) if amount == max(amounts)]
        place = base._replace(missingness=rates)
        return Shift(place, base, minus(self._share(place, arms), self._share(base, arms)))

    def _share(self, place: Place, arms: list[int]) -> Estimate:
        every = range(place.scenario.value.arms)
        if arms in ([0], list(every[1:])):
            share = self._evidence.of(P_STAR, place)
            return Estimate(1 - share.mean, share.mcse) if arms == [0] else share
        patients = [self._evidence.of(Measure("allocated", arm), place) for arm in every]
        total = sum(arm.mean for arm in patients)
        # Arms' sizes are correlated, and the error of a sum is at most the sum of the errors.
        return Estimate(*(sum(patients[arm][part] for arm in arms) / total for part in (0, 1)))


def _amounts(rates: Rates) -> list[float]:
    return [round(sum(pair), 9) for pair in zip(*rates, strict=True)]


def _gap(rates: Rates) -> float:
    return round(max(_amounts(rates)) - min(_amounts(rates)), 9)
