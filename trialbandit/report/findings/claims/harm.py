"""What a remedy makes worse, in any of the study's cells."""

from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.evidence import Evidence, Reading
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import POWER, TYPE_ONE_ERROR, Measure

# A smaller loss of power is not worth a sentence.
_MATERIAL_POWER = 0.02


@dataclass(frozen=True)
class Harm(Claim):
    """The largest rise in a type I error that ends above alpha, or the largest fall in power, that
    the remedy just named brings to the designs that it was named for."""

    before: Reading
    after: Reading


def harms(
    evidence: Evidence, errors: ErrorRates, pairs: list[tuple[Place, Place]]
) -> Iterator[Harm]:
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
