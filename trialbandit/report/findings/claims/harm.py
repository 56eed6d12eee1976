"""What a remedy makes worse, in any of the study's cells."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.numerics.normal import Z_95
from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.evidence import Evidence, Reading
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import POWER, TYPE_ONE_ERROR, Measure
from trialbandit.report.presenting.numbers import Estimate

# A smaller loss of power is not worth a sentence.
_MATERIAL_POWER = 0.02


@dataclass(frozen=True)
class Harm(Claim):
    """The largest rise in a type I error that ends above alpha, or the largest fall in power, that
    the remedy just named brings to the designs that it was named for."""

    before: Reading
    after: Reading


@dataclass(frozen=True)
class NeedsMore(Claim):
    """The largest rise in an n found that the remedy just named brings to those designs."""

    before: Place
    after: Place


def harms(
    evidence: Evidence, errors: ErrorRates, pairs: list[tuple[Place, Place]]
) -> Iterator[Claim]:
    """`pairs` are cells without the remedy and with it."""
    z = evidence.threshold(len(pairs))

    def changes(measure: Measure) -> Iterator[tuple[float, Harm]]:
        for without, with_it in pairs:
            before, after = evidence.read(measure, without), evidence.read(measure, with_it)
            if is_real(change := minus(after.value, before.value), z):
                yield change.mean, Harm(before, after)

    rises = [(d, h) for d, h in changes(TYPE_ONE_ERROR) if d > 0 and errors.exceeds(h.after.place)]
    falls = [(-d, h) for d, h in changes(POWER) if -d >= _MATERIAL_POWER]
    for found in filter(None, (rises, falls)):
        yield max(found, key=lambda one: one[0])[1]
    # Where n is found, a loss of power shows as a larger n.
    growth = [
        (rise.mean, NeedsMore(without, with_it))
        for without, with_it in pairs
        if without.scenario.search
        and is_real(rise := minus(_size(evidence, with_it), _size(evidence, without)), z)
        and rise.mean > 0
    ]
    if growth:
        yield max(growth, key=lambda one: one[0])[1]


def _size(evidence: Evidence, place: Place) -> Estimate:
    """The n found. Its error is unknown if the search fell short."""
    found = evidence.found[place.cell]
    error = (found.high - found.low) / 2 / Z_95 if found.reached else math.nan
    return Estimate(found.final.n, error)
