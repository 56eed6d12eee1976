"""How far missing outcomes move a design's allocation from where it is with the fewest of them."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from trialbandit.report.findings.chance import average, minus
from trialbandit.report.findings.evidence import P_STAR, Evidence
from trialbandit.report.findings.places import Place, Setting
from trialbandit.report.presenting.measures import Measure
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.study.request.missingness import Rates


class Shift(NamedTuple):
    """The share of the patients on some arms, in the cell `place` and in the cell `base`."""

    place: Place
    base: Place
    arms: tuple[int, ...]
    share: Estimate
    base_share: Estimate

    @property
    def change(self) -> Estimate:
        return minus(self.share, self.base_share)

    @property
    def size(self) -> float:
        return abs(self.share.mean - self.base_share.mean)


class Pull(NamedTuple):
    """In one scenario, what the arm with more missing outcomes gains, in the most uneven settings.

    Where missing outcomes only slow learning, the shifts for one arm and for another cancel.
    """

    base: Place
    mean: Estimate


class Shifts:
    """One design's shifts under one analysis, in the scenarios that have several settings."""

    def __init__(self, evidence: Evidence, settings: list[Setting], bases: list[Place]) -> None:
        self._evidence, self._bases = evidence, list(zip(settings, bases, strict=True))
        self.first = bases[0]
        self.every = cache(self._every)

    def _every(self, imputation: int | None = None) -> list[Shift]:
        """In each setting, that of the arm which moves most, under the imputation at a position."""
        found = []
        for setting, base in self._bases:
            if imputation is not None:
                base = base._replace(imputation=setting.part.imputation[imputation])
            arms = range(1 if setting.part.arms == 2 else setting.part.arms)
            for rates in setting.part.missingness:
                if rates is not setting.least_missing:
                    place = base._replace(missingness=rates)
                    each = (self._shift(place, base, (arm,)) for arm in arms)
                    found.append(max(each, key=lambda shift: shift.size))
        return found

    def typical(self, imputation: int | None = None) -> Estimate:
        """The root mean square shift, with an upper limit for its error."""
        changes = [shift.change for shift in self.every(imputation)]
        size = math.sqrt(math.fsum(change.mean**2 for change in changes) / len(changes))
        # A scenario's shifts share their base, so only scenarios count as independent.
        return Estimate(size, max(c.mcse for c in changes) / math.sqrt(len(self._bases)))

    def toward_missing(self) -> Iterator[list[Shift]]:
        """For each scenario, those of the arms with most missing outcomes, where arms differ so."""
        for setting, base in self._bases:
            uneven = [entry for entry in setting.part.missingness if _gap(entry.value)]
            if uneven and not _gap(setting.least_missing.value):
                yield [
                    self._shift(base._replace(missingness=entry), base, _losing_most(entry.value))
                    for entry in uneven
                ]

    def pulls(self) -> Iterator[Pull]:
        for shifts in self.toward_missing():
            gaps = [_gap(shift.place.missingness.value) for shift in shifts]
            widest = max(gaps)
            changes = [s.change for s, gap in zip(shifts, gaps, strict=True) if gap == widest]
            error = max(change.mcse for change in changes)
            yield Pull(shifts[0].base, Estimate(average(changes).mean, error))

    def _shift(self, place: Place, base: Place, arms: tuple[int, ...]) -> Shift:
        return Shift(place, base, arms, self._share(place, arms), self._share(base, arms))

    def _share(self, place: Place, arms: tuple[int, ...]) -> Estimate:
        every = tuple(range(place.scenario.value.arms))
        if arms in ((0,), every[1:]):
            share = self._evidence.of(P_STAR, place)
            return Estimate(1 - share.mean, share.mcse) if arms == (0,) else share
        patients = [self._evidence.of(Measure("allocated", arm), place) for arm in every]
        total = sum(arm.mean for arm in patients)
        # Arms' sizes are correlated, and the error of a sum is at most the sum of the errors.
        return Estimate(*(sum(patients[arm][part] for arm in arms) / total for part in (0, 1)))


def _amounts(rates: Rates) -> list[float]:
    return [round(sum(pair), 9) for pair in zip(*rates, strict=True)]


def _losing_most(rates: Rates) -> tuple[int, ...]:
    amounts = _amounts(rates)
    return tuple(arm for arm, amount in enumerate(amounts) if amount == max(amounts))


def _gap(rates: Rates) -> float:
    return round(max(_amounts(rates)) - min(_amounts(rates)), 9)
