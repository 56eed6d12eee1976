"""How often trials find equivalence, and where they find it of arms that truly differ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from trialbandit.report.findings.chance import excess
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.evidence import (
    EQUIVALENCE,
    Evidence,
    Reading,
    series,
    worst_of_each,
)
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import Measure
from trialbandit.report.presenting.numbers import Estimate

_MOST_SCENARIOS = 3
# A share of trials.
_OFTEN = 0.05


@dataclass(frozen=True)
class FindsEquivalence(Claim):
    """In one scenario, each design's share of trials that find any arm equivalent."""

    shares: list[Reading]


@dataclass(frozen=True)
class EquivalenceElsewhere(Claim):
    """Equivalence is also sought in scenarios that were not quoted."""

    example: Place


class Mistaken(NamedTuple):
    """Two arms that truly differ by the design's `difference` or more, and the share of trials that
    find them equivalent."""

    place: Place
    arms: tuple[int, int]
    share: Estimate
    is_lower_limit: bool


@dataclass(frozen=True)
class FalselyEquivalent(Claim):
    """Each design that makes that mistake in more than 5% of some cell's trials, at its worst."""

    worst: list[Mistaken]


def equivalence(evidence: Evidence) -> Iterator[Conclusion]:
    if not any(one.stopping and one.stopping.equivalence for one in evidence.study.designs):
        return
    every = [one for place in evidence.places() for one in _mistakes(evidence, place)]
    z, trials = evidence.threshold(len(every)), evidence.study.replications
    often = [one for one in every if excess(one.share, _OFTEN, trials) > z]
    if worst := worst_of_each(often, lambda one: one.place, lambda one: one.share.mean):
        more = (one.place for one in often)
        yield conclude("type_one_error", "caution", [FalselyEquivalent(worst)], more)
    each = (evidence.readings(EQUIVALENCE, same[-1].places()) for same in series(evidence))
    if found := list(filter(None, each)):
        claims: list[Claim] = [FindsEquivalence(some) for some in found[:_MOST_SCENARIOS]]
        claims += [EquivalenceElsewhere(some[0].place) for some in found[_MOST_SCENARIOS:][:1]]
        yield conclude("power", "info", claims)


def _mistakes(evidence: Evidence, place: Place) -> Iterator[Mistaken]:
    design, outcome = place.design.value, place.scenario.value.outcome
    if not (design.stopping and design.stopping.equivalence):
        return
    # Arms that are just the difference apart count, however their gap is rounded.
    least = design.stopping.equivalence.difference - outcome.rounding * outcome.working_unit
    effects = outcome.effects
    for first, second in combinations(range(outcome.arms), 2):
        gap = abs(effects[first] - effects[second])
        if not gap or gap < least:
            continue
        if design.seeks_best:
            is_lower_limit = bool(design.stopping.futility) and outcome.arms > 2
            yield Mistaken(
                place, (first, second), _both(evidence, place, first, second), is_lower_limit
            )
        elif first == 0:
            share = evidence.of(Measure("equivalent", second), place)
            yield Mistaken(place, (first, second), share, is_lower_limit=False)


def _both(evidence: Evidence, place: Place, *arms: int) -> Estimate:
    """With no control, only the arms that are left are equivalent. Two are so together at least as
    often as their shares overlap among the trials that find any, and just so if none is dropped."""
    found = evidence.of(EQUIVALENCE, place)
    each = (evidence.of(Measure("equivalent", arm), place).mean for arm in arms)
    share = max(math.fsum(each) - found.mean, 0)
    if math.isnan(found.mcse):
        return Estimate(share, math.nan)
    # A trial adds -1, 0 or 1 to that share, and 0 unless it finds equivalence.
    return Estimate(share, math.sqrt(max(found.mean - share**2, 0) / evidence.study.replications))
