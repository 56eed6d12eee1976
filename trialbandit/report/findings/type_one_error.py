"""Whether designs keep to alpha, and whether there are enough replications to tell."""

import math
from collections.abc import Iterator

from trialbandit.numerics.normal import Z_95
from trialbandit.report.findings.chance import excess
from trialbandit.report.findings.evidence import (
    MOST_NAMED,
    Evidence,
    Place,
    finding,
    worst_of_each,
)
from trialbandit.report.presenting.measures import POWER, TYPE_ONE_ERROR, unstored_sentence
from trialbandit.report.presenting.numbers import in_prose, percent
from trialbandit.report.presenting.vocabulary import counted, listing
from trialbandit.study.request.missingness import loses_outcomes
from trialbandit.study.results.finding import Finding

_PARTIAL_NULLS = "But in every scenario some arm works: add one in which none does."
# Power is then known to about 3 points.
_ENOUGH_FOR_POWER = 1000
# The part of alpha to which a type I error should be known.
_PART_OF_ALPHA = 1 / 4


def nulls(evidence: Evidence) -> list[Place]:
    """The cells that alpha is a promise about. With no control, that takes equal arms."""
    return [
        place
        for place in evidence.places()
        if evidence.of(TYPE_ONE_ERROR, place).is_known
        and not (place.design.value.seeks_best and len(set(place.scenario.value.success)) > 1)
    ]


def inflated(evidence: Evidence, checked: list[Place]) -> list[Place]:
    study, z = evidence.study, evidence.threshold(len(checked))
    return [
        place
        for place in checked
        if excess(evidence.of(TYPE_ONE_ERROR, place), study.analyses[0].alpha, study.replications)
        > z
    ]


def type_one_error(evidence: Evidence) -> Iterator[Finding]:
    def rate(place: Place) -> float:
        return evidence.of(TYPE_ONE_ERROR, place).mean

    def quoted(place: Place) -> str:
        return f"{in_prose(evidence.of(TYPE_ONE_ERROR, place), True)} for {place.who}"

    if not (checked := nulls(evidence)):
        yield from _unchecked_margin(evidence)
        return
    analysis = evidence.study.analyses[0]
    alpha = f"alpha = {percent(analysis.alpha)}"
    alpha += " (for both tails together)" * (analysis.alternative == "two_sided")
    over = sorted(inflated(evidence, checked), key=rate, reverse=True)
    unstored = unstored_sentence(TYPE_ONE_ERROR) * bool(evidence.unstored[TYPE_ONE_ERROR])
    if not over:
        highest = max(checked, key=rate)
        sentences = [
            f"No design's type I error exceeds {alpha} by more than Monte Carlo error.",
            f"The highest estimate is {quoted(highest)}, {evidence.where(highest)}.",
            "" if _has_whole_null(evidence, checked) else _PARTIAL_NULLS,
            unstored,
        ]
        yield finding("type_one_error", "info", sentences, [highest], checked)
        return
    worst = worst_of_each(over, lambda place: place, rate)
    others = {place.who: None for place in checked}
    for place in worst:
        del others[place.who]
    steady = [place for place in checked if not place.scenario.value.drift]
    calm = [max(steady, key=rate)] if steady and worst[0].scenario.value.drift else []
    sentences = [
        f"Type I error exceeds {alpha}: it reaches {listing(map(quoted, worst), MOST_NAMED)}.",
        evidence.worst_seen(worst[0]),
        *(f"Without drift the highest estimate is {quoted(place)}." for place in calm),
        f"There is no excess beyond Monte Carlo error for {listing(others, MOST_NAMED)}."
        * bool(others),
        _remedy(evidence),
        unstored,
    ]
    yield finding("type_one_error", "caution", sentences, worst, calm, over)


def _unchecked_margin(evidence: Evidence) -> Iterator[Finding]:
    """A cautious analysis for superiority is a lenient one for non-inferiority."""
    analysis = evidence.study.analyses[0]
    if analysis.calibrate or not analysis.margin or analysis.missing not in ("failure", "success"):
        return
    if places := [p for p in evidence.places() if loses_outcomes(p.missingness.value)]:
        sentences = [
            "Type I error is unchecked, and may exceed alpha: counting every missing outcome as a "
            f"{analysis.missing} can draw the arms together, which favours non-inferiority.",
            "Add a scenario in which an arm is worse by the margin, or calibrate.",
        ]
        yield finding("type_one_error", "caution", sentences, places)


def _has_whole_null(evidence: Evidence, checked: list[Place]) -> bool:
    """Whether trials in which no arm works were simulated, as they are to calibrate."""
    analysis = evidence.study.analyses[0]
    return analysis.calibrate or any(
        not place.design.value.effective_arms(place.scenario.value.success, analysis)
        for place in checked
    )


def _remedy(evidence: Evidence) -> str:
    analysis = evidence.study.analyses[0]
    if not analysis.calibrate:
        instead = " in place of critical_value" * (analysis.critical_value is not None)
        return f"To find critical values that hold it, set calibrate in the analysis{instead}."
    return (
        "A calibrated critical value holds only in the nulls that set it, in which no arm works: "
        "list every plausible control success rate in null_success."
    )


def precision(evidence: Evidence) -> Iterator[Finding]:
    alpha, replications = evidence.study.analyses[0].alpha, evidence.study.replications
    for_alpha = math.ceil((Z_95 / _PART_OF_ALPHA) ** 2 * (1 - alpha) / alpha)
    checked = nulls(evidence) if replications < for_alpha else []
    powered = []
    if replications < _ENOUGH_FOR_POWER:
        powered = [place for place in evidence.places() if evidence.of(POWER, place).is_known]

    def margin(share: float) -> str:
        width = min(100 * Z_95 * math.sqrt(share * (1 - share) / replications), 100)
        return f"{float(f'{width:.2g}'):g} points"

    rough = [f"a type I error of {percent(alpha)} to within {margin(alpha)}"] * bool(checked)
    rough += [f"a power of 80% to within {margin(0.8)}"] * bool(powered)
    if rough:
        enough = max(10 ** math.ceil(math.log10(for_alpha)) if checked else 0, 10_000)
        sentences = [
            f"With {counted(replications, 'replication')}, a simulation only estimates "
            f"{listing(rough)} (95% interval), so real differences may go unseen.",
            f"Use {enough:,} or more before you rely on these numbers.",
        ]
        yield finding("precision", "caution", sentences, checked, powered)
