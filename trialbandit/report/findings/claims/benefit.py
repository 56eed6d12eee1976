"""What patients gain under each design over the first, at equal numbers of patients."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import average, is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.power import FEW_DESIGNS, scenario_groups, side_by_side
from trialbandit.report.findings.evidence import P_BEST, REGRET, Evidence, Reading, one_of_each
from trialbandit.report.findings.places import Place
from trialbandit.report.presenting.measures import POWER, SIZE
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.outcomes.terms import Terms

# Trials of unequal sizes are compared for this many patients.
COMMON_SIZE = 100
# Fewer successes than this would be printed as no gain at all.
_LEAST_GAIN = 0.05


@dataclass(frozen=True)
class Baseline(Claim):
    """The first design's share of patients on the best arm."""

    share: Reading


@dataclass(frozen=True)
class Against(Claim):
    """A design whose share on the best arm really differs from the first design's."""

    share: Reading
    # In the sum of `per` patients' outcomes, or of a trial's if that is None. None if it is not
    # clear, or the scenarios have no unit in common.
    gain: Estimate | None
    per: int | None
    # Its own, and the first design's. None where there is none, or each n was found for it.
    powers: tuple[Reading, Reading] | None
    # The same for the n found. None where n was given, or a search fell short.
    sizes: tuple[float, float] | None
    falls_short: bool


@dataclass(frozen=True)
class Between(Claim):
    """These designs' shares lie between those of the last two that were quoted."""

    places: list[Place]


@dataclass(frozen=True)
class NoClearGain(Claim):
    """These designs' shares are within Monte Carlo error of the first design's."""

    places: list[Place]
    first: Place


@dataclass(frozen=True)
class BestJoinsLate(Claim):
    """Under these of the designs just quoted, no best arm is open from the start."""

    places: list[Place]


def benefit(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    """Under the first analysis."""
    for group in scenario_groups(evidence, lambda setting: setting.places()[0].arms_differ):
        sides = (places for places in side_by_side(group) if places[0].analysis.position == 0)
        first, *others = (evidence.read(P_BEST, *places) for places in sides)
        z = evidence.threshold(2 * len(others))
        moved = [one for one in others if is_real(minus(one.value, first.value), z)]
        if not moved:
            continue
        differing = {one.place.candidate for one in moved}
        moved.sort(key=lambda one: -one.value.mean)
        shown, between = moved, []
        if len(moved) > FEW_DESIGNS:
            shown, between = [*moved[: FEW_DESIGNS - 2], moved[-1]], moved[FEW_DESIGNS - 2 : -1]
        compared = [_against(evidence, one, first, z) for one in shown]
        claims: list[Claim] = [Baseline(first), *compared]
        if between:
            claims.append(Between([one.place for one in between]))
        if same := [one.place for one in others if one.place.candidate not in differing]:
            claims.append(NoClearGain(same, first.place))
        every = (place for one in [first, *shown] for place in one.places)
        if late := one_of_each(filter(_best_joins_late, every)):
            claims.append(BestJoinsLate(late))
        if any(one.powers or one.sizes for one in compared):
            claims += errors.standing(place for one in [first, *shown] for place in one.places)
        yield conclude("benefit", "info", claims)


def _best_joins_late(place: Place) -> bool:
    return set(place.scenario.value.outcome.best_arms) <= set(place.late_arms)


def _against(evidence: Evidence, share: Reading, first: Reading, z: float) -> Against:
    ours, theirs = share.places, first.places
    varies = any(place.scenario.search or place.design.value.stopping for place in ours + theirs)
    terms = terms_of(*(place.scenario.value for place in ours))
    is_mean = terms.benefit == "mean_outcome"
    per = 1 if is_mean else COMMON_SIZE if varies else None
    gain = minus(_lost(evidence, theirs, per), _lost(evidence, ours, per))
    is_clear = is_real(gain, z) and (
        _gives_mean(terms) if is_mean else abs(gain.mean) >= _LEAST_GAIN
    )
    powers = evidence.read(POWER, *ours), evidence.read(POWER, *theirs)
    has_powers = all(one.value.is_known for one in powers) and not evidence.finds_own_n(ours[0])
    sizes, falls_short = None, False
    if ours[0].scenario.search:
        reached = [all(evidence.found[p.cell].reached for p in side) for side in (ours, theirs)]
        falls_short = not reached[0]
        if all(reached):
            sizes = _mean_n(evidence, ours), _mean_n(evidence, theirs)
    return Against(
        share, gain if is_clear else None, per, powers if has_powers else None, sizes, falls_short
    )


def _gives_mean(terms: Terms) -> bool:
    """Whether regret gives a difference in mean outcome. It leaves out what drift does to that."""
    units = {outcome.unit for outcome in terms.outcomes}
    return len(units) == 1 and not any(outcome.drift for outcome in terms.outcomes)


def _mean_n(evidence: Evidence, places: tuple[Place, ...]) -> float:
    return math.fsum(map(evidence.n, places)) / len(places)


def _lost(evidence: Evidence, places: tuple[Place, ...], per: int | None) -> Estimate:
    """What is lost to worse arms. Per patient, a trial gains nothing by being short."""
    if per is None:
        return evidence.read(REGRET, *places).value
    rates = []
    for place in places:
        regret, size = evidence.of(REGRET, place), evidence.of(SIZE, place)
        rate = regret.mean / size.mean
        # The two are correlated, and the error of their ratio is at most this.
        error = regret.mcse + (rate * size.mcse if place.design.value.stopping else 0)
        rates.append(Estimate(per * rate, per * error / size.mean))
    return average(rates)
