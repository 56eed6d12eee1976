"""Which imputation undoes the shifts that missing outcomes cause, and which adds to them."""

from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import average, is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.harm import harms
from trialbandit.report.findings.claims.shifts import Shift, Shifts
from trialbandit.report.findings.evidence import Evidence
from trialbandit.report.findings.places import Place, Setting
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.report.presenting.slices import Entry
from trialbandit.study.request.imputation import Imputation

# Shares of the patients.
MATERIAL, LARGE = 0.03, 0.10

Method = Entry[Imputation]


@dataclass(frozen=True)
class Mends(Claim):
    """This imputation at least halves each of these designs' root mean square shift."""

    # A cell of each design under the imputation.
    places: list[Place]
    # The means of those shifts over the designs.
    before: Estimate
    after: Estimate
    # Whether the claims that follow show it to do harm. It is then not recommended.
    does_harm: bool


@dataclass(frozen=True)
class ShiftsMore(Claim):
    """In any of the study's settings, the most that the imputation just named adds to a shift."""

    shift: Shift
    without: Shift


@dataclass(frozen=True)
class NoCure(Claim):
    """No imputation is seen to halve these designs' root mean square shift."""

    places: list[Place]


@dataclass(frozen=True)
class Worsens(Claim):
    """The largest shift that any other imputation adds materially to, under these designs."""

    shift: Shift
    without: Shift


class Remedies:
    """For the settings of one sort. `whole` has each design's shifts over all the settings."""

    def __init__(
        self,
        evidence: Evidence,
        errors: ErrorRates,
        settings: list[Setting],
        designs: int,
        whole: list[Shifts],
    ) -> None:
        self._evidence, self._errors = evidence, errors
        self._whole = {design.first.candidate: design for design in whole}
        self._plain = settings[0].imputation
        self._methods = [one for one in settings[0].part.imputation if one is not self._plain]
        shifts = sum((len(s.part.missingness) - 1) * (s.part.arms - 1) for s in settings)
        # The standard errors that make a shift real.
        self.z = evidence.threshold(designs * shifts * (1 + len(self._methods)))

    def for_moved(self, moved: list[Shifts], among: list[Shifts] | None = None) -> Iterator[Claim]:
        """Which imputation mends the designs that move, and which worsens any `among` them."""
        if not self._methods:
            return
        left, quoted = moved, []
        while cures := {
            method.position: mended
            for method in self._methods
            if (mended := [design for design in left if self._mends(method, design)])
        }:
            claims, mended = self._best_cure(cures)
            quoted += [claim.shift for claim in claims if isinstance(claim, ShiftsMore)]
            yield from claims
            left = [design for design in left if design not in mended]
        if left:
            yield NoCure([design.first for design in left])
        worse = [pair for method in self._methods for pair in self._worse(method, among or moved)]
        if worse and (worst := max(worse, key=lambda pair: pair[0].size))[0] not in quoted:
            yield Worsens(*worst)

    def _mends(self, method: Method, design: Shifts) -> bool:
        before, after = design.typical(), design.typical(method.position)
        return after.mean <= before.mean / 2 and is_real(minus(before, after), self.z)

    def _best_cure(self, cures: dict[int, list[Shifts]]) -> tuple[list[Claim], list[Shifts]]:
        """Of those that mend the most designs, one that does no harm, and that leaves the least."""
        most = max(map(len, cures.values()))
        options = []
        for method in self._methods:
            if len(mended := cures.get(method.position, [])) == most:
                harm = list(self._harms(method, mended))
                before = average(design.typical() for design in mended)
                after = average(design.typical(method.position) for design in mended)
                places = [design.first._replace(imputation=method) for design in mended]
                options.append((Mends(places, before, after, bool(harm)), harm, mended))
        harmless = [option for option in options if not option[0].does_harm] or options
        least = min(option[0].after for option in harmless)
        # The first in the study's order that cannot be told from the best.
        claim, harm, mended = next(
            option for option in harmless if not is_real(minus(option[0].after, least), self.z)
        )
        return [claim, *harm], mended

    def _harms(self, method: Method, designs: list[Shifts]) -> Iterator[Claim]:
        candidates = {design.first.candidate for design in designs}
        if worse := self._worse(method, [self._whole[one] for one in sorted(candidates)]):
            yield ShiftsMore(*max(worse, key=lambda pair: pair[0].size - pair[1].size))
        # Without looks a design's shifts stand for every analysis, so all of those can be harmed.
        named = {design for design, _ in candidates}
        pairs = [
            (place, place._replace(imputation=method))
            for place in self._evidence.places()
            if place.design.position in named and place.imputation.position == self._plain.position
        ]
        yield from harms(self._evidence, self._errors, pairs)

    def _worse(self, method: Method, designs: list[Shifts]) -> list[tuple[Shift, Shift]]:
        found = []
        for design in designs:
            for shift, without in zip(design.every(method.position), design.every(), strict=True):
                if shift.size - without.size >= MATERIAL:
                    error = minus(shift.change, without.change).mcse
                    if is_real(Estimate(shift.size - without.size, error), self.z):
                        found.append((shift, without))
        return found
