"""Which cells show a design's type I error, and what that means for its power and its n."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from trialbandit.numerics.normal import NORMAL
from trialbandit.report.findings.chance import excess, is_real
from trialbandit.report.findings.claims.conclusion import Claim
from trialbandit.report.findings.evidence import Evidence, Reading, highest_of_each, one_of_each
from trialbandit.report.findings.places import Place, in_effect
from trialbandit.report.presenting.measures import POWER, TYPE_ONE_ERROR, Measure
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.study.request.fields import listed, per_arm
from trialbandit.study.request.missingness import Rates, settings_of


@dataclass(frozen=True)
class UnfairAdvantage(Claim):
    """Under the settings just quoted, these type I errors exceed alpha: each one's highest."""

    rates: list[Reading]


@dataclass(frozen=True)
class UncheckedThere(Claim):
    """Under some settings just quoted, these designs have power, but no type I error."""

    places: list[Place]


@dataclass(frozen=True)
class Flattered(Claim):
    """In a cell just quoted, missing outcomes can bias the effect, and it is biased as tested."""

    bias: Reading


class ErrorRates:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        known = evidence.readings(TYPE_ONE_ERROR, evidence.places())
        # With no control, alpha is a promise about equal arms only.
        self.set_apart = [one for one in known if _is_set_apart(one.place)]
        self.checked = [one for one in known if not _is_set_apart(one.place)]
        # The highest of several comparisons' rates is that many chances to exceed alpha.
        further = sum(len(one.place.idle_arms) - 1 for one in evidence.family_wise)
        z = evidence.threshold(len(self.checked) + further)
        self.inflated = [one for one in self.checked if self._excess(one) > z]
        self._inflated = {one.place.cell for one in self.inflated}
        self._null_settings: dict[Hashable, set[Rates]] = {}

    def _excess(self, rate: Reading) -> float:
        study, value = self._evidence.study, rate.value
        alpha = rate.place.analysis.value.alpha
        if study.plan and rate.place.cell in self._evidence.calibrated and 0 < value.mean < 1:
            # A planned cell's error leaves out that of c. In the null that set c, that is the
            # binomial error at alpha. Elsewhere it grows with the slope of the rate.
            slope = NORMAL.pdf(NORMAL.inv_cdf(value.mean)) / NORMAL.pdf(NORMAL.inv_cdf(alpha))
            from_c = slope * math.sqrt(alpha * (1 - alpha) / study.replications)
            value = Estimate(value.mean, math.hypot(value.mcse, from_c))
        return excess(value, alpha, study.replications)

    def exceeds(self, place: Place) -> bool:
        return place.cell in self._inflated

    @cached_property
    def _nulls(self) -> dict[Hashable, list[Reading]]:
        found: dict[Hashable, list[Reading]] = {}
        for one in self.checked:
            if one.place.is_null:
                found.setdefault(self._trial(one.place), []).append(one)
        return found

    def _trial(self, place: Place) -> Hashable:
        """What a null must share with a cell to show its type I error."""
        scenario, others = place.scenario.value, place[1:]
        positions = tuple(entry.position for entry in others)
        # A drift, a threshold or a stand-in means something else in another outcome.
        outcome = scenario.outcome
        measured = outcome.kind, outcome.direction, outcome.unit
        return scenario.arms, self._evidence.n(place), scenario.drift, measured, positions

    @cached_property
    def unchecked(self) -> list[Place]:
        """The cells whose power stands alone."""
        powers = self._evidence.readings(POWER, self._evidence.places())
        return [one.place for one in powers if self.is_unchecked(one.place)]

    def is_unchecked(self, place: Place) -> bool:
        """Whether something could take its type I error above alpha, and no cell would show it."""
        if not _is_at_risk(place) or self._trial(place) in self._nulls:
            return False
        return not self._was_calibrated_there(place)

    def _was_calibrated_there(self, place: Place) -> bool:
        study, analysis, scenario = self._evidence.study, place.applied, place.scenario.value
        planned, rates = study.planned_scenario, in_effect(place.missingness.value)
        if not analysis.calibrate or (planned and planned.drift != scenario.drift):
            return False
        if analysis.null_missingness:
            key = place.analysis.position, scenario.arms
            if key not in self._null_settings:
                settings = settings_of(analysis.null_missingness, scenario.arms)
                self._null_settings[key] = set(map(in_effect, settings))
            return rates in self._null_settings[key]
        return planned is None or rates == in_effect(study.planned_missingness)

    def standing(self, quoted: Iterable[Place]) -> Iterator[Claim]:
        """What a reader must know before trusting the power, or the size, in these cells."""
        places = list(quoted)
        nulls = (one for place in places for one in self._nulls.get(self._trial(place), []))
        if over := highest_of_each(one for one in nulls if self.exceeds(one.place)):
            yield UnfairAdvantage(over)
        if doubtful := [one for one in places if one.working_arms and self.is_unchecked(one)]:
            yield UncheckedThere(one_of_each(doubtful))
        biases = [one for place in places for one in self._flattering(place, len(places))]
        if biases:
            yield Flattered(max(biases, key=self._evidence.materiality))

    def _flattering(self, place: Place, among: int) -> Iterator[Reading]:
        if place.design.value.seeks_best or not (place.loses_by_outcome or place.fills_in_outcomes):
            return
        gaps, z = place.beyond_null, self._evidence.threshold(among)
        for arm in place.working_arms:
            bias = self._evidence.read(Measure("effect_bias", arm), place)
            as_tested = bias.value.mean * gaps[arm] > 0
            if as_tested and self._evidence.materiality(bias) >= 1 and is_real(bias.value, z):
                yield bias


def _is_set_apart(place: Place) -> bool:
    return place.design.value.seeks_best and place.arms_differ


def _is_worst_case(place: Place) -> bool:
    """Whether what is counted for a missing outcome can only go against rejecting a null."""
    analysis, outcome = place.analysis.value, place.scenario.value.outcome
    if analysis.stand_in is None:
        return analysis.missing == "worst_case"
    if analysis.alternative != "greater" or place.design.value.seeks_best:
        return False
    mean = outcome.levels[0]
    control, *others = (
        outcome.direction * (level - mean) for level in per_arm(analysis.stand_in, outcome.arms)
    )
    return control >= 0 and max(others) <= analysis.tested_difference


def _is_at_risk(place: Place) -> bool:
    """Whether the theory behind a nominal critical value, or behind spent bounds, may fail."""
    design, analysis = place.design.value, place.applied
    efficacy = design.stopping.efficacy if design.stopping else None
    is_written = analysis.critical_value is not None or bool(efficacy and not efficacy.spending)
    # Counting missing outcomes alike keeps equal arms equal, if they lose equally many.
    alike = len(set(listed(analysis.missing))) == len(set(place.missingness.value[0])) == 1
    is_even = alike and not analysis.margin
    is_distorted = place.fills_in_outcomes and not is_even and not _is_worst_case(place)
    return bool(
        design.adapts
        or is_written
        or place.selects_arms
        or place.expects_success
        or place.scenario.value.drift
        or place.loses_by_outcome
        or is_distorted
    )
