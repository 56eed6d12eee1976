"""The designs side by side: their power, and what patients gain over the first design."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import average, is_real, minus
from trialbandit.report.findings.evidence import (
    MOST_NAMED,
    P_BEST,
    REGRET,
    Evidence,
    Place,
    Setting,
    finding,
)
from trialbandit.report.findings.sample_size import first_to_reach, series
from trialbandit.report.findings.type_one_error import inflated, nulls
from trialbandit.report.presenting.measures import POWER, Measure, unstored_sentence
from trialbandit.report.presenting.numbers import Estimate, in_prose, points
from trialbandit.report.presenting.vocabulary import listing
from trialbandit.study.results.finding import Finding

# More scenarios than this are averaged.
_MOST_SCENARIOS = 2
# With more designs than this, a sentence gives less about each.
_FEW_DESIGNS = 5


@dataclass(frozen=True)
class _Side:
    """One design in one scenario, or averaged over several."""

    evidence: Evidence
    places: tuple[Place, ...]

    @property
    def label(self) -> str:
        return self.places[0].who

    def of(self, measure: Measure) -> Estimate:
        return average(self.evidence.of(measure, place) for place in self.places)


def _groups(evidence: Evidence, suits: Callable[[Setting], bool]) -> list[list[Setting]]:
    """Of scenarios that differ in n alone, the first at which some design has its power."""
    chosen = []
    for same in series(evidence):
        enough = {place.scenario.position for place in first_to_reach(evidence, same)[1]}
        chosen.append(next((s for s in same if s.scenario.position in enough), same[-1]))
    chosen = list(filter(suits, chosen))
    if len(chosen) <= _MOST_SCENARIOS:
        return [[setting] for setting in chosen]
    # Sizes that were sought cannot be averaged with sizes that were set.
    groups = [[s for s in chosen if bool(s.scenario.search) == sought] for sought in (False, True)]
    return list(filter(None, groups))


def _sides(evidence: Evidence, group: list[Setting], most_missing: bool = False) -> list[_Side]:
    places = (s.places(s.most_missing if most_missing else s.least_missing) for s in group)
    return [_Side(evidence, same) for same in zip(*places, strict=True)]


def _opening(side: _Side) -> str:
    evidence, first = side.evidence, side.places[0]
    if len(side.places) == 1:
        return f"In {evidence.scenario_name(first.scenario)}{evidence.conditions(first)}"
    names = listing((evidence.scenario_name(place.scenario) for place in side.places), 7)
    return f"On average over {names}{evidence.conditions(first)}"


def _powers(sides: list[_Side]) -> str:
    return listing((f"{in_prose(s.of(POWER), True)} for {s.label}" for s in sides), MOST_NAMED)


def power(evidence: Evidence) -> Iterator[Finding]:
    def suits(setting: Setting) -> bool:
        has_power = any(evidence.of(POWER, place).is_known for place in setting.places())
        return has_power and not setting.scenario.search

    if unstored := evidence.unstored[POWER]:
        yield finding("power", "info", [unstored_sentence(POWER)], evidence.at(unstored))
    for number, group in enumerate(_groups(evidence, suits)):
        sides = [side for side in _sides(evidence, group) if side.of(POWER).is_known]
        if not sides:
            continue
        sides.sort(key=lambda side: -side.of(POWER).mean)
        sentences = [f"{_opening(sides[0])}, power is {_powers(sides)}.", _ties(evidence, sides)]
        if group[0].most_missing != group[0].least_missing and len(sides) <= _FEW_DESIGNS:
            by_label = {side.label: side for side in _sides(evidence, group, most_missing=True)}
            harder = [by_label[side.label] for side in sides]
            sentences.append(f"{evidence.given(harder[0].places[0])}, it is {_powers(harder)}.")
            sides += harder
        sentences += [] if number else [_fairness(evidence)]
        yield finding("power", "info", sentences, *(side.places for side in sides))


def _ties(evidence: Evidence, sides: list[_Side]) -> str:
    """A list in falling order must not pass for a ranking."""
    z = evidence.threshold(len(sides) * (len(sides) - 1) // 2)
    top = sides[0].of(POWER)
    tied = [sides[0], *(s for s in sides[1:] if not is_real(minus(top, s.of(POWER)), z))]
    if len(tied) == 1:
        return ""
    if len(tied) == len(sides):
        return "These are too close to rank without more replications."
    leaders = listing((side.label for side in tied), MOST_NAMED)
    return f"Of those, {leaders} are too close to rank without more replications."


def _fairness(evidence: Evidence) -> str:
    study = evidence.study
    if study.analyses[0].calibrate:
        return ""
    if checked := nulls(evidence):
        unfair = study.designs[1:] and inflated(evidence, checked)
        return "A design whose type I error exceeds alpha has an unfair advantage." * bool(unfair)
    adaptive = any(design.adapts or design.stopping for design in study.designs)
    null = "an arm is worse by the margin" if study.analyses[0].margin else "no arm works"
    return f"Type I error is unchecked: add a scenario in which {null}, or calibrate." * adaptive


def benefit(evidence: Evidence) -> Iterator[Finding]:
    for group in _groups(evidence, lambda s: len(set(s.scenario.value.success)) > 1):
        first, *others = _sides(evidence, group)
        z = evidence.threshold(3 * len(others))
        gains = [(minus(side.of(P_BEST), first.of(P_BEST)), side) for side in others]
        moved = [side for gain, side in sorted(gains, key=lambda g: -g[0].mean) if is_real(gain, z)]
        if not moved:
            continue
        same = [side.label for gain, side in gains if not is_real(gain, z)]
        shown = moved if len(moved) <= _FEW_DESIGNS else [*moved[: _FEW_DESIGNS - 2], moved[-1]]
        between = [side.label for side in moved if side not in shown]
        tied = any((p := s.scenario.value.success).count(max(p)) > 1 for s in group)
        sentences = [
            f"{_opening(first)}, {first.label} puts {in_prose(first.of(P_BEST), True)} of patients "
            f"on the best {'arms' if tied else 'arm'}.",
            *(_against(side, first, z) for side in shown),
            f"{listing(between, MOST_NAMED)} lie between the last two." * bool(between),
            f"The share for {listing(same, MOST_NAMED)} is too close to {first.label}'s to call."
            * bool(same),
        ]
        yield finding("benefit", "info", sentences, *(side.places for side in [first, *moved]))


def _against(side: _Side, first: _Side, z: float) -> str:
    place = side.places[0]
    outcomes = []
    gain = minus(first.of(REGRET), side.of(REGRET))
    if is_real(gain, z):
        amount = in_prose(Estimate(abs(gain.mean), gain.mcse))
        more, fewer = ("more", "fewer") if gain.mean > 0 else ("fewer", "more")
        if (
            place.scenario.search
            or place.design.value.stopping
            or first.places[0].design.value.stopping
        ):
            # Trials of different sizes are compared by what they lose.
            outcomes.append(f"{amount} {fewer} successes lost to worse arms")
        else:
            what = f"{fewer} failures" if place.scenario.value.failure else f"{more} successes"
            outcomes.append(f"{amount} {what} a trial")
    change = minus(side.of(POWER), first.of(POWER))
    if place.scenario.search:
        outcomes += _sizes(side, first)
    elif is_real(change, z):
        outcomes.append(f"{points(change)} points {'more' if change.mean > 0 else 'less'} power")
    elif change.is_known:
        outcomes.append("no clear change in power")
    tail = f", with {listing(outcomes)}" if outcomes else ""
    return f"{side.label} puts {in_prose(side.of(P_BEST), True)} there{tail}."


def _sizes(side: _Side, first: _Side) -> list[str]:
    """What equal power costs in patients, if the intervals for n are apart."""
    evidence, pairs = side.evidence, list(zip(side.places, first.places, strict=True))
    searches = [(evidence.search(ours), evidence.search(theirs)) for ours, theirs in pairs]
    if not all(search["reached"] for pair in searches for search in pair):
        return ["the target power out of reach"] * any(not ours["reached"] for ours, _ in searches)
    extra = round(sum(evidence.n(ours) - evidence.n(theirs) for ours, theirs in pairs) / len(pairs))
    if sum(ours["n_low"] - theirs["n_high"] for ours, theirs in searches) > 0:
        return [f"{extra:,} more patients needed"]
    if sum(theirs["n_low"] - ours["n_high"] for ours, theirs in searches) > 0:
        return [f"{-extra:,} fewer patients needed"]
    return ["no clear change in n"]
