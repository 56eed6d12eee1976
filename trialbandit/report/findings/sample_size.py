"""The n that each design needs, and what stopping saves."""

from collections.abc import Iterator

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.evidence import (
    MOST_NAMED,
    Evidence,
    Place,
    Setting,
    finding,
    worst_of_each,
)
from trialbandit.report.presenting.measures import POWER, SIZE
from trialbandit.report.presenting.numbers import Estimate, in_prose, percent
from trialbandit.report.presenting.vocabulary import listing
from trialbandit.study.results.finding import Finding

_USUAL_TARGETS = (0.9, 0.8)
_MOST_SCENARIOS = 3


def sample_size(evidence: Evidence) -> Iterator[Finding]:
    searches = [setting for setting in evidence.settings if setting.scenario.search]
    yield from _out_of_reach(evidence)
    if len(searches) > _MOST_SCENARIOS:
        yield from _ranges(evidence, searches)
    else:
        for setting in searches:
            yield from _found(evidence, setting)
    for curve in [c for c in series(evidence) if len(c) > 1][: _MOST_SCENARIOS - 1]:
        yield from _read_off(evidence, curve)
    yield from _savings(evidence)


def series(evidence: Evidence) -> list[list[Setting]]:
    """The scenarios, with those that differ in n alone together and in rising order of it."""
    found: dict[object, list[Setting]] = {}
    for setting in evidence.settings:
        entry = setting.scenario
        key = entry.position if entry.search else entry.value.series_label
        found.setdefault(key, []).append(setting)
    return [sorted(same, key=lambda s: s.scenario.value.n) for same in found.values()]


def _target(place: Place) -> str:
    assert place.scenario.search
    return f"{percent(place.scenario.search.power)} power"


def _reached(evidence: Evidence, places: list[Place]) -> list[Place]:
    return sorted((p for p in places if evidence.search(p)["reached"]), key=evidence.n)


def _out_of_reach(evidence: Evidence) -> Iterator[Finding]:
    short = [
        p for p in evidence.places() if p.scenario.search and not evidence.search(p)["reached"]
    ]
    if worst := worst_of_each(short, lambda p: p, lambda p: -evidence.of(POWER, p).mean):
        each = (
            f"{p.who} has {in_prose(evidence.of(POWER, p), True)} at n = "
            f"{evidence.n(p):,} {evidence.where(p)}"
            for p in worst
        )
        target = "the target" if len(set(map(_target, short))) > 1 else _target(short[0])
        sentences = [
            f"The largest n allowed is not enough for {target}: {listing(each, _MOST_SCENARIOS)}.",
            "A higher max may reach it, but not if the rule stops giving an arm patients.",
        ]
        yield finding("sample_size", "caution", sentences, worst, short)


def _found(evidence: Evidence, setting: Setting) -> Iterator[Finding]:
    if not (places := _reached(evidence, setting.places())):
        return

    def need(place: Place) -> str:
        search, is_first = evidence.search(place), place is places[0]
        return (
            f"{place.who} needs {'up to ' * bool(place.design.value.stopping)}"
            f"{evidence.n(place):,} {'patients (95% Monte Carlo interval ' if is_first else '('}"
            f"{search['n_low']:,} to {search['n_high']:,})"
        )

    needs = listing(map(need, places), MOST_NAMED)
    sentences = [f"For {_target(places[0])} {evidence.where(places[0])}, {needs}."]
    harder = []
    if setting.most_missing != setting.least_missing:
        harder = _reached(evidence, setting.places(setting.most_missing))
    if harder:
        sizes = listing((f"{evidence.n(p):,} for {p.who}" for p in harder), MOST_NAMED)
        sentences.append(f"{evidence.given(harder[0])}, n is {sizes}.")
    yield finding("sample_size", "info", sentences, places, harder)


def _ranges(evidence: Evidence, searches: list[Setting]) -> Iterator[Finding]:
    by_design = zip(*(setting.places() for setting in searches), strict=True)
    if reached := [found for places in by_design if (found := _reached(evidence, list(places)))]:
        each = (
            f"{places[0].who} needs {evidence.n(places[0]):,} to "
            f"{evidence.n(places[-1]):,} patients"
            for places in reached
        )
        sentence = (
            f"Over the {len(searches):,} scenarios whose n was sought"
            f"{evidence.conditions(reached[0][0])}, {listing(each, MOST_NAMED)}."
        )
        ends = [place for places in reached for place in (places[0], places[-1])]
        yield finding("sample_size", "info", [sentence], ends)


def first_to_reach(evidence: Evidence, curve: list[Setting]) -> tuple[float, list[Place]]:
    """The higher of the usual targets that any design meets, and where each first meets it."""
    by_design = list(zip(*(setting.places() for setting in curve), strict=True))
    for target in _USUAL_TARGETS:
        enough = ([p for p in line if evidence.of(POWER, p).mean >= target] for line in by_design)
        if firsts := [places[0] for places in enough if places]:
            return target, sorted(firsts, key=evidence.n)
    return _USUAL_TARGETS[-1], []


def _read_off(evidence: Evidence, curve: list[Setting]) -> Iterator[Finding]:
    largest = [p for p in curve[-1].places() if evidence.of(POWER, p).is_known]
    if not largest:
        return
    target, firsts = first_to_reach(evidence, curve)
    name = evidence.scenario_name(curve[0].scenario, with_size=False)
    where = f"in {name}{evidence.conditions(largest[0])}"
    z = evidence.threshold(len(curve) * len(largest))
    reaching = {place.design.position for place in firsts}
    short = [place for place in largest if place.design.position not in reaching]
    sizes = listing((f"{evidence.n(p):,} for {p.who}" for p in firsts), MOST_NAMED)
    left = (f"{in_prose(evidence.of(POWER, p), True)} for {p.who}" for p in short)
    near = {
        place.who: None
        for setting in curve
        for place in setting.places()
        if not is_real(minus(evidence.of(POWER, place), Estimate(target, 0)), z)
    }
    sentences = [
        f"Of the sizes tried {where}, the smallest with {percent(target)} power is {sizes}."
        if firsts
        else f"No size tried {where} gives {percent(target)} power.",
        f"At n = {evidence.n(largest[0]):,}, power is still {listing(left, MOST_NAMED)}."
        * bool(short),
        f"For {listing(near, MOST_NAMED)}, power at some size is so close to "
        f"{percent(target)} that another seed could give another answer." * bool(near),
        f'To find each n, give it as {{"power": {target}}}.',
    ]
    yield finding("sample_size", "info", sentences, firsts, short)


def _savings(evidence: Evidence) -> Iterator[Finding]:
    stopping = [
        [p for p in same[-1].places() if p.design.value.stopping] for same in series(evidence)
    ]
    z = evidence.threshold(sum(map(len, stopping)))

    def saves(place: Place) -> bool:
        return is_real(minus(Estimate(evidence.n(place), 0), evidence.of(SIZE, place)), z)

    def saving(place: Place) -> str:
        size, n = evidence.of(SIZE, place), evidence.n(place)
        return f"{in_prose(size)} of {n:,} ({1 - size.mean / n:.0%} fewer) for {place.who}"

    saved = [found for places in stopping if (found := list(filter(saves, places)))]
    if shown := saved[:_MOST_SCENARIOS]:
        sentences = [
            "Interim looks lower the expected size.",
            *(
                f"In {evidence.scenario_name(some[0].scenario)}{evidence.conditions(some[0])} it "
                f"is {listing(map(saving, some), MOST_NAMED)}."
                for some in shown
            ),
            "The tables have the other scenarios." * (len(saved) > len(shown)),
        ]
        yield finding("sample_size", "info", sentences, *shown)
