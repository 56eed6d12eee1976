"""The designs' power, side by side."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.sample_size import first_to_reach
from trialbandit.report.findings.claims.type_one_error import Unstored
from trialbandit.report.findings.evidence import Evidence, Reading, series
from trialbandit.report.findings.places import Place, Setting
from trialbandit.report.presenting.measures import POWER
from trialbandit.study.request.recruitment import Recruitment

# More scenarios than this are averaged.
_MOST_SCENARIOS = 2
# With more designs than this, a finding says less about each.
FEW_DESIGNS = 5


@dataclass(frozen=True)
class Powers(Claim):
    """Each design's power in one scenario, or averaged over several, in falling order."""

    powers: list[Reading]


@dataclass(frozen=True)
class PowersInstead(Claim):
    """The same designs' power with the study's most missingness."""

    powers: list[Reading]


@dataclass(frozen=True)
class PowerRange(Claim):
    """The lowest and the highest of the powers that were just averaged."""

    lowest: Reading
    highest: Reading


@dataclass(frozen=True)
class TooClose(Claim):
    """These designs' power is within Monte Carlo error of the highest's, which comes first. They
    were simulated independently of it."""

    places: list[Place]
    are_all: bool


@dataclass(frozen=True)
class SamePatients(Claim):
    """These designs are as near to the first, but share its random numbers. Their own errors
    overstate the error of the gap, which is not measured, and is not zero."""

    places: list[Place]


@dataclass(frozen=True)
class SearchedAlike(Claim):
    """These cells are the plan's own, in which each n was found for the same target power."""

    places: list[Place]


def scenario_groups(evidence: Evidence, suits: Callable[[Setting], bool]) -> list[list[Setting]]:
    """Of scenarios that differ in n alone, the first at which some design has its power."""
    chosen = []
    for same in series(evidence):
        firsts = first_to_reach(evidence, same)[1] if same[1:] else []
        enough = {one.place.scenario.position for one in firsts}
        chosen.append(next((s for s in same if s.scenario.position in enough), same[-1]))
    chosen = list(filter(suits, chosen))
    if len(chosen) <= _MOST_SCENARIOS:
        return [[setting] for setting in chosen]
    # Scenarios are averaged only if they have the same arms, all or none seeks its n, and the same
    # designs have power. The one that a plan is for comes first, and alone.
    groups: dict[object, list[Setting]] = {}
    for setting in sorted(chosen, key=lambda setting: setting is not evidence.planned):
        powered = tuple(bool(place.working_arms) for place in setting.places())
        sort = setting.part.arms, bool(setting.scenario.search), powered
        groups.setdefault((sort, setting is evidence.planned), []).append(setting)
    return list(groups.values())


def side_by_side(group: list[Setting], most_missing: bool = False) -> list[tuple[Place, ...]]:
    """For each design under each analysis, its place in each of these scenarios."""
    places = (s.places(s.most_missing if most_missing else s.least_missing) for s in group)
    return list(zip(*places, strict=True))


def meet_the_same_patients(evidence: Evidence, first: Place, second: Place) -> bool:
    """Of cells that differ in design and analysis only. Bounds do not change random numbers."""

    def simulated(place: Place) -> object:
        design, n = place.design.value, evidence.n(place)
        stopping = design.stopping
        looks = stopping and (
            stopping.followed(n),
            stopping.compare,
            stopping.stop_on,
            stopping.shrink,
        )
        # A count and a fraction of n can be the same number of patients.
        counts = Recruitment.of(design, place.scenario.value.arms, n)._asdict()
        return n, design.rule, design.allocation_settings() | counts, looks

    return simulated(first) == simulated(second)


def power(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    def suits(setting: Setting) -> bool:
        places = setting.places()
        return bool(evidence.readings(POWER, places)) and not evidence.finds_own_n(places[0])

    for group in scenario_groups(evidence, suits):
        sides = zip(side_by_side(group), side_by_side(group, most_missing=True), strict=True)
        pairs = [
            (evidence.read(POWER, *least), evidence.read(POWER, *most)) for least, most in sides
        ]
        pairs = sorted((p for p in pairs if p[0].value.is_known), key=lambda p: -p[0].value.mean)
        if not pairs:
            continue
        quoted = [least for least, _ in pairs]
        claims = [Powers(quoted), *_ties(evidence, quoted), *_range(evidence, quoted)]
        if group[0].most_missing != group[0].least_missing and len(pairs) <= FEW_DESIGNS:
            harder = [most for _, most in pairs]
            claims.append(PowersInstead(harder))
            quoted = quoted + harder
        claims += errors.standing(place for one in quoted for place in one.places)
        yield conclude("power", "info", claims)
    if unstored := evidence.unstored[POWER]:
        yield conclude("power", "info", [Unstored(POWER)], evidence.at(unstored))


def _range(evidence: Evidence, powers: list[Reading]) -> Iterator[PowerRange]:
    if powers[0].places[1:]:
        each = evidence.readings(POWER, (place for one in powers for place in one.places))
        each.sort(key=lambda one: one.value.mean)
        yield PowerRange(each[0], each[-1])


def _was_searched_for(evidence: Evidence, place: Place) -> bool:
    found = evidence.found.get(place.cell)
    return bool(found and found.reached) and evidence.is_planning(place)


def _ties(evidence: Evidence, powers: list[Reading]) -> Iterator[Claim]:
    """A list in falling order must not pass for a ranking."""
    top, *others = powers
    z = evidence.threshold(len(powers) * len(others) // 2)
    searched = [one.place for one in powers if _was_searched_for(evidence, one.place)]
    if searched[1:]:
        yield SearchedAlike(searched)
    apart, paired = [], []
    for one in others:
        if top.place in searched and one.place in searched:
            continue
        if is_real(minus(top.value, one.value), z):
            continue
        if not meet_the_same_patients(evidence, top.place, one.place):
            apart.append(one.place)
        elif one.value.mean != top.value.mean:
            paired.append(one.place)
    if apart:
        yield TooClose([top.place, *apart], len(apart) == len(others))
    if paired:
        yield SamePatients([top.place, *paired])
