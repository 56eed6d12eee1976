"""A type I error that drift raises through controls who were recruited before an arm opened."""

from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.harm import harms
from trialbandit.report.findings.evidence import Evidence, Reading
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import TYPE_ONE_ERROR, Measure


@dataclass(frozen=True)
class EarlierControls(Claim):
    """The highest type I error above alpha at which a late arm that should not reject has all the
    controls, and an effect that is biased the way of both the drift and the test."""

    rate: Reading
    bias: Reading
    # Whether no analysis of the study differs only in having concurrent controls.
    is_untried: bool


@dataclass(frozen=True)
class ConcurrentHolds(Claim):
    """In that cell such an analysis really has a lower type I error, and not one above alpha."""

    rate: Reading


def earlier_controls(evidence: Evidence, errors: ErrorRates) -> list[Claim]:
    z = evidence.threshold(len(errors.inflated))
    suspects = [(rate, one) for rate in errors.inflated for one in _biases(evidence, rate.place, z)]
    if not suspects:
        return []
    rate, bias = max(suspects, key=lambda pair: (pair[0].value.mean, abs(pair[1].value.mean)))
    other = evidence.with_concurrent_controls(rate.place)
    claims: list[Claim] = [EarlierControls(rate, bias, other is None)]
    if other is None or errors.exceeds(other):
        return claims
    after = evidence.read(TYPE_ONE_ERROR, other)
    if (fall := minus(rate.value, after.value)).mean > 0 and is_real(fall, z):
        own = (place for place in evidence.places() if place.candidate == rate.place.candidate)
        pairs = [(place, place._replace(analysis=other.analysis)) for place in own]
        claims += [ConcurrentHolds(after), *harms(evidence, errors, pairs)]
    return claims


def _biases(evidence: Evidence, place: Place, z: float) -> Iterator[Reading]:
    drift, alternative = place.scenario.value.drift, place.analysis.value.alternative
    if alternative == ("less" if drift > 0 else "greater"):
        return
    for arm in place.arms_with_earlier_controls:
        bias = evidence.read(Measure("effect_bias", arm), place)
        if arm in place.idle_arms and bias.value.mean * drift > 0 and is_real(bias.value, z):
            yield bias
