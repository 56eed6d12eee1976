"""Material bias, and intervals that cover too seldom."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from trialbandit.report.findings.chance import excess, is_real
from trialbandit.report.findings.evidence import (
    MOST_NAMED,
    Evidence,
    Place,
    finding,
    worst_of_each,
)
from trialbandit.report.presenting.measures import Measure
from trialbandit.report.presenting.numbers import Estimate, in_prose
from trialbandit.report.presenting.vocabulary import arm_name, listing
from trialbandit.study.request.missingness import loses_outcomes
from trialbandit.study.results.finding import Finding

_MATERIAL_BIAS = 0.02
_NOMINAL_COVERAGE, _POOR_COVERAGE = 0.95, 0.90


class _Reading(NamedTuple):
    place: Place
    arm: int
    value: Estimate


_place = attrgetter("place")


def _readings(evidence: Evidence, name: str) -> list[_Reading]:
    return [
        _Reading(place, arm, value)
        for place in evidence.places()
        for arm in range(place.scenario.value.arms)
        if (value := evidence.of(Measure(name, arm), place)).is_known
    ]


def _biased(evidence: Evidence, name: str) -> list[_Reading]:
    readings = _readings(evidence, name)
    z = evidence.threshold(len(readings))
    material = (r for r in readings if abs(r.value.mean) >= _MATERIAL_BIAS and is_real(r.value, z))
    return worst_of_each(material, _place, lambda reading: abs(reading.value.mean))


def _amounts(readings: list[_Reading]) -> str:
    return listing((f"{r.value.mean:+.3f} for {r.place.who}" for r in readings), MOST_NAMED)


def bias(evidence: Evidence) -> Iterator[Finding]:
    effects, rates = _biased(evidence, "effect_bias"), _biased(evidence, "bias")
    study, sentences = evidence.study, []
    if effects:
        place, arm, _ = effects[0]
        success = place.scenario.value.success
        sentences += [
            f"The estimated difference in success from {arm_name(study, 0)} is biased, by as much "
            f"as {_amounts(effects)}.",
            f"The largest is {f'for {arm_name(study, arm)} ' * (len(success) > 2)}"
            f"{evidence.where(place)}, where the true difference is "
            f"{success[arm] - success[0]:z.3g}.",
        ]
        named = {reading.place.design.position for reading in effects}
        rates = [reading for reading in rates if reading.place.design.position not in named]
    if rates:
        sentences.append(
            f"An arm's estimated success rate is {'also ' * bool(effects)}biased, by as much as "
            f"{_amounts(rates)}."
        )
        if not effects:
            place, arm, _ = rates[0]
            sentences.append(f"The largest is for {arm_name(study, arm)} {evidence.where(place)}.")
    if places := [reading.place for reading in effects + rates]:
        yield finding("estimation", "caution", [*sentences, _cause(evidence, places)], places)


def _cause(evidence: Evidence, places: list[Place]) -> str:
    """Only what follows from the settings, whatever else adds to the bias."""
    missing = [place.missingness.value for place in places]
    if evidence.study.analyses[0].missing_counts_as(0) and any(map(loses_outcomes, missing)):
        return "Counting missing outcomes as successes or failures biases estimates in any design."
    if any(on_success != on_failure for on_success, on_failure in missing):
        return "Missingness that depends on the outcome biases estimates in any design."
    return ""


def _remedy(evidence: Evidence, place: Place) -> str:
    """Drift biases an adaptive design's estimate, which no choice of interval mends."""
    analysis, design = evidence.study.analyses[0], place.design.value
    if place.scenario.value.drift and design.adapts:
        advice = (
            "Drift biases an adaptive design's estimate. The remedy is a floor under every arm "
            "('min_probability') together with the estimator 'ipw'."
        )
        return advice * (analysis.estimator != "ipw" or not design.min_probability)
    return "The interval 'adjusted' often covers better." * (analysis.interval == "wald")


def coverage(evidence: Evidence) -> Iterator[Finding]:
    readings = _readings(evidence, "coverage")
    z, replications = evidence.threshold(len(readings)), evidence.study.replications
    poor = [
        reading
        for reading in readings
        if reading.value.mean < _POOR_COVERAGE
        and excess(reading.value, _NOMINAL_COVERAGE, replications) < -z
    ]
    if worst := worst_of_each(poor, _place, lambda reading: -reading.value.mean):
        amounts = (f"{in_prose(r.value, True)} for {r.place.who}" for r in worst)
        sentences = [
            "The 95% interval for the effect covers the truth too seldom: coverage falls to "
            f"{listing(amounts, MOST_NAMED)}.",
            evidence.worst_seen(worst[0].place),
            _cause(evidence, [worst[0].place]) or _remedy(evidence, worst[0].place),
        ]
        yield finding("estimation", "caution", sentences, map(_place, worst), map(_place, poor))
