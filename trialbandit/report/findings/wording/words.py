"""How a finding names designs, cells and figures, in the study's own terms."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import singledispatch

from trialbandit.numerics.normal import NORMAL
from trialbandit.report.findings.claims.conclusion import Claim
from trialbandit.report.findings.evidence import Evidence, Reading
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.bounds import scale_of
from trialbandit.report.presenting.numbers import Estimate, in_full, in_prose, percent
from trialbandit.report.presenting.slices import Entry
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    imputation_phrase,
    listing,
    missingness_phrase,
)
from trialbandit.study.request.scenario import Scenario

# A sentence names this many designs, and counts the rest.
MOST_NAMED = 15
# A share with a larger error than this is quoted in whole points.
_ROUGH = 0.02
# To follow "This study does not show whether".
TRY_CONCURRENT = (
    "concurrent controls would mend that. To see, add an analysis that differs only in having "
    "controls 'concurrent'."
)


class Words:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.study = evidence, evidence.study
        self._sizes = Counter(_series(setting.scenario) for setting in evidence.settings)
        self._sharing_name = Counter(name for name, _ in self._sizes)

    def design(self, place: Place) -> str:
        """Its label, in quotes if a sentence could not show where that ends."""
        label, rule = place.design.label, place.design.value.rule
        if not self.study.designs[1:] and label.startswith(f"{rule} ("):
            # A lone design needs no list of settings to tell it from others.
            return rule
        return label if re.fullmatch(r"[^\s,]+( \(.*\))?", label) else f"'{label}'"

    def who(self, place: Place) -> str:
        """The design, and its analysis if the study has several."""
        if not self.study.analyses[1:]:
            return self.design(place)
        return f"{self.design(place)} under '{place.analysis.label}'"

    def named(self, texts: Iterable[str], places: Iterable[Place]) -> list[tuple[str, str]]:
        """Each text with whom it is about: once for a design that has it under every analysis."""
        pairs = list(zip(texts, places, strict=True))
        counts = Counter((text, place.design.position) for text, place in pairs)
        whole = {key for key, count in counts.items() if count == len(self.study.analyses)}
        found = (
            (
                text,
                self.design(place) if (text, place.design.position) in whole else self.who(place),
            )
            for text, place in pairs
        )
        return list(dict.fromkeys(found))

    def each(self, texts: Iterable[str], places: Iterable[Place]) -> str:
        """As in "3.1% for FR and 4.0% for UCB"."""
        return some(f"{text} for {who}" for text, who in self.named(texts, places))

    def names(self, places: Sequence[Place]) -> list[str]:
        return [who for _, who in self.named([""] * len(places), places)]

    def all_of(self, places: Sequence[Place]) -> str:
        return some(self.names(places))

    def arm(self, arm: int) -> str:
        return arm_name(self.study, arm)

    def scenario(self, place: Place, with_size: bool = True) -> str:
        """As much of its label as tells it from the others."""
        entry = place.scenario
        value = entry.value
        name = value.name if self._sharing_name[value.name] == 1 else value.series_label
        if not with_size or self._sizes[_series(entry)] == 1:
            return f"'{name}'"
        if entry.search:
            return f"'{name}' at the n for {percent(entry.search.power)} power"
        return f"'{name}' at n = {value.n:,}"

    def conditions(self, place: Place, with_imputation: bool = True) -> str:
        """Its missingness and imputation, where the study has a choice of them: " with ..."."""
        part, words = self.evidence.part(place), []
        if part.missingness[1:]:
            words.append(missingness_phrase(self.study, place.missingness.value))
        if with_imputation and part.imputation[1:]:
            words.append(imputation_phrase(place.imputation.value))
        joint = ", and " if words and re.search(", | and ", words[0]) else " and "
        return f" with {joint.join(words)}" if words else ""

    def given(self, place: Place) -> str:
        """The same, to open a sentence."""
        return capital(self.conditions(place).lstrip())

    def where(self, place: Place, with_imputation: bool = True) -> str:
        return f"in {self.scenario(place)}{self.conditions(place, with_imputation)}"

    def opening(self, reading: Reading) -> str:
        """Where a reading, or a mean of several, comes from."""
        if not reading.places[1:]:
            return capital(self.where(reading.place))
        names = listing(map(self.scenario, reading.places), 7)
        return f"On average over {names}{self.conditions(reading.place)}"

    def worst_seen(self, place: Place) -> str:
        """A sentence with a space before it, unless a design has only the one cell."""
        part = self.evidence.part(place)
        if self.evidence.settings[1:] or part.missingness[1:] or part.imputation[1:]:
            return f" The worst is {self.where(place)}."
        return ""

    def shares_for(self, readings: Sequence[Reading]) -> str:
        return self.each(shares([one.value for one in readings]), (one.place for one in readings))

    def alpha(self, places: Iterable[Place]) -> str:
        places = list(places)
        analyses = [place.analysis.value for place in places]
        if len({analysis.alpha for analysis in analyses}) > 1:
            return "its analysis's alpha"
        two_sided = all(analysis.alternative == "two_sided" for analysis in analyses)
        tails = " (for both tails together)" if two_sided else ""
        each = " per comparison" if all(place.has_alpha_for_each for place in places) else ""
        return f"alpha = {percent(analyses[0].alpha)}{each}{tails}"

    def null(self, place: Place) -> str:
        """To follow "a scenario in which"."""
        if place.analysis.value.margin:
            return f"every arm is worse than {self.arm(0)} by just the margin"
        if place.analysis.value.superior_by:
            return f"every arm is better than {self.arm(0)} by just the margin"
        return "all arms are equal"

    def works(self, place: Place) -> str:
        """What an arm does if it should reject."""
        analysis = place.analysis.value
        if place.design.value.seeks_best:
            return "is best"
        if analysis.superior_by:
            return "is better by more than the margin"
        if analysis.margin:
            return "is non-inferior"
        return "works" if analysis.alternative == "greater" else "differs as tested"


def _series(scenario: Entry[Scenario]) -> tuple[str, str]:
    return scenario.value.name, scenario.value.series_label


@singledispatch
def say(claim: Claim, words: Words) -> str:
    """One or more whole sentences."""
    raise TypeError(f"No wording is registered for {type(claim).__name__}.")


def some(items: Iterable[str]) -> str:
    return listing(items, MOST_NAMED)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def shares(estimates: Sequence[Estimate]) -> list[str]:
    """To the same places, but for a share so small that it would then read as none."""
    places = 0 if all(one.mcse > _ROUGH for one in estimates) else 1
    texts = []
    for one in estimates:
        vanishes = one.mean > 0 and not round(100 * one.mean, places)
        texts.append(in_prose(one, True) if vanishes else f"{100 * one.mean:z.{places}f}%")
    return texts


def share(estimate: Estimate) -> str:
    return shares([estimate])[0]


def exactly(place: Place, amount: float) -> str:
    """One that is known and not estimated, in the outcome's unit."""
    return place.terms.with_unit(in_full(float(f"{amount:.3g}")))


def bound(place: Place, z: float, mcse: float = math.nan, is_futility: bool = False) -> str:
    """As a probability if the design's bounds of that kind were given so."""
    if z == math.inf:
        return "beyond any statistic"
    text, error = f"z = {z:z.3f}", f"{mcse:.3f}"
    if scale_of(place.design.value, "futility" if is_futility else "efficacy") == "probability":
        # Enough places to show how far it is from certainty.
        places = min(max(2 - math.floor(math.log10(max(NORMAL.cdf(-abs(z)), 1e-12))), 4), 12)
        text = f"a probability of {NORMAL.cdf(z):.{places}f}"
        error = f"{NORMAL.pdf(z) * mcse:.{places}f}"
    return text if math.isnan(mcse) else f"{text} (Monte Carlo error {error})"
