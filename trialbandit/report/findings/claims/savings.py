"""What stopping early saves, and what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.evidence import Evidence, Reading, series
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import POWER, SIZE
from trialbandit.report.presenting.numbers import Estimate

_MOST_SCENARIOS, _MOST_QUITTING = 3, 3
# Shares of n, and of trials.
_WORTH_SAVING, _OFTEN = 0.01, 0.05


@dataclass(frozen=True)
class Saves(Claim):
    """In one scenario, the designs whose expected size is at least 1% below their n."""

    sizes: list[Reading]


@dataclass(frozen=True)
class QuitsWrongly(Claim):
    """In a cell just quoted an arm works, yet this share of trials ends early with every arm
    dropped."""

    power: Reading
    share: Estimate
    is_lower_limit: bool


@dataclass(frozen=True)
class SavesElsewhere(Claim):
    """Looks also lower the expected size in scenarios that were not quoted."""

    example: Place


def savings(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    sizes = [
        evidence.readings(SIZE, (p for p in same[-1].places() if p.design.value.stopping))
        for same in series(evidence)
    ]
    z = evidence.threshold(sum(map(len, sizes)))

    def saves(size: Reading) -> bool:
        n = evidence.n(size.place)
        saved = minus(Estimate(n, 0), size.value)
        return saved.mean >= _WORTH_SAVING * n and is_real(saved, z)

    saved = [found for some in sizes if (found := list(filter(saves, some)))]
    if not saved:
        return
    claims: list[Claim] = [Saves(some) for some in saved[:_MOST_SCENARIOS]]
    quoted = [one.place for some in saved[:_MOST_SCENARIOS] for one in some]
    quitting = [
        QuitsWrongly(power, evidence.share(looks.end_futile), looks.drops_full_arms)
        for power in evidence.readings(POWER, quoted)
        if (looks := evidence.looks[power.place.cell]).end_futile >= _OFTEN
    ]
    worst: dict[int, QuitsWrongly] = {}
    for claim in sorted(quitting, key=lambda claim: -claim.share.mean):
        worst.setdefault(claim.power.place.design.position, claim)
    claims += list(worst.values())[:_MOST_QUITTING]
    claims += errors.standing(quoted)
    claims += [SavesElsewhere(some[0].place) for some in saved[_MOST_SCENARIOS:][:1]]
    yield conclude("sample_size", "info", claims)
