"""Material bias, and intervals that cover too seldom."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from trialbandit.report.findings.chance import excess, is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.harm import harms
from trialbandit.report.findings.evidence import Evidence, Reading, worst_of_each
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import Measure
from trialbandit.report.presenting.numbers import Estimate

_NOMINAL_COVERAGE, _POOR_COVERAGE = 0.95, 0.90
# A share of trials that is too small to be a cause.
_SELDOM = 0.02

Cause = Literal[
    "earlier_controls",
    "stopping",
    "expecting",
    "dropping",
    "selecting",
    "drift",
    "by_outcome",
    "filled_in",
    "adapting",
]


@dataclass(frozen=True)
class Biased(Claim):
    """Each design with a material bias of one kind, at its largest against a material one."""

    largest: list[Reading]
    # Whether other designs were just named for a bias of the effect.
    besides: bool = False


@dataclass(frozen=True)
class CoversTooSeldom(Claim):
    """Each design whose coverage is under 90% somewhere, at its lowest."""

    lowest: list[Reading]


@dataclass(frozen=True)
class Causes(Claim):
    """Everything in the worst cell's settings that is known to bias an estimate."""

    place: Place
    causes: list[Cause]
    # The share of its trials that end at an interim look. None where arms fill, since such a trial
    # may have recruited all that it was meant to.
    end_early: Estimate | None
    # Whether the estimate is of one arm alone, which may recruit during only a part of the drift.
    misses_drift: bool


@dataclass(frozen=True)
class MendedBy(Claim):
    """In the worst cell, another of the study's analyses really does better, and well enough."""

    before: Reading
    after: Reading
    # Whether earlier controls were a cause, and it differs only in leaving them out.
    is_concurrent: bool


@dataclass(frozen=True)
class Untried(Claim):
    """A remedy for earlier controls, or for the only cause in the worst cell, that no analysis of
    the study tries."""

    remedy: Literal["adjusted", "ipw", "concurrent"]


def _suspects(
    evidence: Evidence, name: str, is_suspect: Callable[[float, Place], bool]
) -> tuple[list[Reading], float]:
    """An arm metric's readings whose mean is suspect, and the errors that make one real."""
    found, looked_at = [], 0
    for place in evidence.places():
        for arm in range(place.scenario.value.arms):
            measure = Measure(name, arm)
            value = evidence.of(measure, place)
            looked_at += value.is_known
            if is_suspect(value.mean, place):
                found.append(Reading(measure, (place,), value))
    return found, evidence.threshold(looked_at)


def _size(reading: Reading) -> float:
    return abs(reading.value.mean)


def _biased(evidence: Evidence, name: str) -> list[Reading]:
    def is_material(mean: float, place: Place) -> bool:
        return abs(mean) >= evidence.material_bias[place.scenario.position]

    material, z = _suspects(evidence, name, is_material)
    clear = (one for one in material if is_real(one.value, z))
    return worst_of_each(clear, lambda one: one.place, evidence.materiality)


def bias(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    effects = _biased(evidence, "effect_bias")
    named = {one.place.candidate for one in effects}
    rates = [one for one in _biased(evidence, "bias") if one.place.candidate not in named]
    if not effects and not rates:
        return
    worst = (effects or rates)[0]
    others = _under_other_analyses(evidence, worst)
    better = [one for one in others if evidence.materiality(one) < 1]
    claims: list[Claim] = [Biased(effects or rates), *_causes(evidence, worst)]
    if better:
        claims += _mended(evidence, errors, worst, min(better, key=_size))
    elif _lacks_concurrent(evidence, worst):
        claims.append(Untried("concurrent"))
    if effects and rates:
        claims += [Biased(rates, besides=True), *_causes(evidence, rates[0])]
    yield conclude("estimation", "caution", claims)


def coverage(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    low, z = _suspects(evidence, "coverage", lambda mean, _: mean < _POOR_COVERAGE)
    replications = evidence.study.replications
    poor = [one for one in low if excess(one.value, _NOMINAL_COVERAGE, replications) < -z]
    if not poor:
        return
    lowest = worst_of_each(poor, lambda one: one.place, lambda one: -one.value.mean)
    causes, others = (
        list(_causes(evidence, lowest[0])),
        _under_other_analyses(evidence, lowest[0]),
    )
    claims: list[Claim] = [CoversTooSeldom(lowest), *causes]
    if better := [one for one in others if one.value.mean >= _POOR_COVERAGE]:
        claims += _mended(evidence, errors, lowest[0], max(better, key=_size))
    else:
        claims += _untried(
            evidence, lowest[0], {cause for claim in causes for cause in claim.causes}
        )
    yield conclude("estimation", "caution", claims, (one.place for one in poor))


def _has_earlier_controls(worst: Reading) -> bool:
    is_comparison = worst.measure.name != "bias"
    return is_comparison and worst.measure.arm in worst.place.arms_with_earlier_controls


def _lacks_concurrent(evidence: Evidence, worst: Reading) -> bool:
    return _has_earlier_controls(worst) and not evidence.with_concurrent_controls(worst.place)


def _causes(evidence: Evidence, worst: Reading) -> Iterator[Causes]:
    place = worst.place
    design, looks = place.design.value, evidence.looks.get(place.cell)
    early = looks.end_early if looks else 0
    # An arm that reaches its cap has not stopped early, at whichever look it is judged.
    is_capped = bool(looks and design.cap and looks.least_full > 1 - _SELDOM)
    stops, drops = early >= _SELDOM and not is_capped, _drops_arms(place)
    expects = bool(looks and looks.expect_success >= _SELDOM)
    drifts = bool(place.scenario.value.drift)
    misses_drift = drifts and design.staggers_arms and worst.measure.name == "bias"
    is_uneven = stops or expects or drops or place.selects_arms or design.adapts
    present: dict[Cause, bool] = {
        "earlier_controls": _has_earlier_controls(worst),
        "stopping": stops,
        "expecting": expects,
        "dropping": drops,
        "selecting": place.selects_arms,
        "drift": misses_drift or (drifts and is_uneven),
        "by_outcome": place.loses_by_outcome and not place.fills_in_outcomes,
        "filled_in": place.fills_in_outcomes,
        "adapting": design.adapts and place.analysis.value.estimator != "ipw",
    }
    if causes := [cause for cause, is_present in present.items() if is_present]:
        end_early = evidence.share(early) if stops and not design.fills_arms else None
        yield Causes(place, causes, end_early, misses_drift)


def _drops_arms(place: Place) -> bool:
    stopping = place.design.value.stopping
    if stopping is None or not stopping.looks or place.scenario.value.arms == 2:
        return False
    closes_equivalent = stopping.equivalence is not None and not place.design.value.seeks_best
    return stopping.futility is not None or stopping.stop_on == "all" or closes_equivalent


def _under_other_analyses(evidence: Evidence, worst: Reading) -> list[Reading]:
    """Those of the same hypothesis that really differ from it."""
    analyses = evidence.part(worst.place).analyses
    places = (worst.place._replace(analysis=analysis) for analysis in analyses)
    alike = (place for place in places if place.hypothesis == worst.place.hypothesis)
    others = evidence.readings(worst.measure, alike)
    z = evidence.threshold(len(analyses))
    return [one for one in others if is_real(minus(one.value, worst.value), z)]


def _mended(evidence: Evidence, errors: ErrorRates, worst: Reading, best: Reading) -> list[Claim]:
    own = (place for place in evidence.places() if place.candidate == worst.place.candidate)
    pairs = [(place, place._replace(analysis=best.place.analysis)) for place in own]
    concurrent = _has_earlier_controls(worst) and evidence.with_concurrent_controls(worst.place)
    return [MendedBy(worst, best, best.place == concurrent), *harms(evidence, errors, pairs)]


def _untried(evidence: Evidence, worst: Reading, causes: set[Cause]) -> Iterator[Untried]:
    """No interval mends a biased estimate."""
    analyses, bias = evidence.study.analyses, Measure("effect_bias", worst.measure.arm)
    is_centred = evidence.materiality(evidence.read(bias, worst.place)) < 1
    if _lacks_concurrent(evidence, worst):
        yield Untried("concurrent")
    elif causes == {"drift", "adapting"} and all(one.estimator != "ipw" for one in analyses):
        yield Untried("ipw")
    elif causes <= {"adapting"} and is_centred and all(a.interval == "wald" for a in analyses):
        yield Untried("adjusted")
