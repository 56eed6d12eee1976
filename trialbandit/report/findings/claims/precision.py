"""Whether there are enough replications to tell anything."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.numerics.normal import Z_95
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.evidence import Evidence
from trialbandit.report.presenting.measures import POWER

# Power is then known to about 3 points.
_ENOUGH_FOR_POWER = 1000
# The part of alpha to which a type I error should be known.
_PART_OF_ALPHA = 1 / 4
_USUAL_POWER, _USUAL_REPLICATIONS = 0.8, 10_000


@dataclass(frozen=True)
class Rough(Claim):
    """A type I error of `alpha`, or a `power`, is only known to the half-width beside it."""

    alpha: tuple[float, float] | None
    power: tuple[float, float] | None
    enough: int


def precision(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    replications, enough = evidence.study.replications, _USUAL_REPLICATIONS

    def known_to(share: float) -> tuple[float, float]:
        return share, min(Z_95 * math.sqrt(share * (1 - share) / replications), 1)

    places, rough_alpha, rough_power = [], None, None
    if errors.checked:
        alpha = min(one.place.analysis.value.alpha for one in errors.checked)
        needed = math.ceil((Z_95 / _PART_OF_ALPHA) ** 2 * (1 - alpha) / alpha)
        if replications < needed:
            rough_alpha, enough = known_to(alpha), max(10 ** math.ceil(math.log10(needed)), enough)
            places += [one.place for one in errors.checked]
    if replications < _ENOUGH_FOR_POWER and (powers := evidence.readings(POWER, evidence.places())):
        rough_power = known_to(_USUAL_POWER)
        places += [one.place for one in powers]
    if places:
        yield conclude("precision", "caution", [Rough(rough_alpha, rough_power, enough)], places)
