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

Cause = Literal["stopping", "dropping", "drift", "by_outcome", "filled_in", "adapting"]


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
    # The share of its trials that end at an interim look.
    end_early: Estimate | None


@dataclass(frozen=True)
class MendedBy(Claim):
    """In the worst cell, another of the study's analyses really does better, and well enough."""

    before: Reading
    after: Reading


@dataclass(frozen=True)
class Untried(Claim):
    """A remedy for the only cause in the worst cell, which no analysis of the study has."""

    remedy: Literal["adjusted", "ipw"]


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
    claims: list[Claim] = [Biased(effects or rates), *_causes(evidence, worst.place)]
    if better:
        claims += _mended(evidence, errors, worst, min(better, key=_size))
    if effects and rates:
        claims += [Biased(rates, besides=True), *_causes(evidence, rates[0].place)]
    yield conclude("estimation", "caution", claims)


def coverage(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    low, z = _suspects(evidence, "coverage", lambda mean, _: mean < _POOR_COVERAGE)
    replications = evidence.study.replications
    poor = [one for one in low if excess(one.value, _NOMINAL_COVERAGE, replications) < -z]
    if not poor:
        return
    lowest = worst_of_each(poor, lambda one: one.place, lambda one: -one.value.mean)
    causes, others = (
        list(_causes(evidence, lowest[0].place)),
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


def _causes(evidence: Evidence, place: Place) -> Iterator[Causes]:
    design, looks = place.design.value, evidence.looks.get(place.cell)
    early = looks.end_early if looks else 0
    stops = early >= _SELDOM
    drops = _drops_arms(place)
    present: dict[Cause, bool] = {
        "stopping": stops,
        "dropping": drops,
        "drift": bool(place.scenario.value.drift) and (stops or drops or design.adapts),
        "by_outcome": place.loses_by_outcome and not place.fills_in_outcomes,
        "filled_in": place.fills_in_outcomes,
        "adapting": design.adapts and place.analysis.value.estimator != "ipw",
    }
    if causes := [cause for cause, is_present in present.items() if is_present]:
        yield Causes(place, causes, evidence.share(early) if stops else None)


def _drops_arms(place: Place) -> bool:
    stopping = place.design.value.stopping
    if stopping is None or not stopping.looks or place.scenario.value.arms == 2:
        return False
    return stopping.futility is not None or stopping.stop_on == "all"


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
    return [MendedBy(worst, best), *harms(evidence, errors, pairs)]


def _untried(evidence: Evidence, worst: Reading, causes: set[Cause]) -> Iterator[Untried]:
    """No interval mends a biased estimate."""
    analyses, bias = evidence.study.analyses, Measure("effect_bias", worst.measure.arm)
    is_centred = evidence.materiality(evidence.read(bias, worst.place)) < 1
    if causes == {"drift", "adapting"} and all(one.estimator != "ipw" for one in analyses):
        yield Untried("ipw")
    elif causes <= {"adapting"} and is_centred and all(a.interval == "wald" for a in analyses):
        yield Untried("adjusted")
