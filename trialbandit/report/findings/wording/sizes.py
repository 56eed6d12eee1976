"""Sentences about the n that was found or fixed, and about stopping early."""

from trialbandit.report.findings.claims.sample_size import (
    CappedByFutility,
    Needs,
    NeedsBetween,
    NeedsInstead,
    OutOfReach,
    Planned,
    Sized,
    SmallestEnough,
    StillRising,
)
from trialbandit.report.findings.claims.savings import QuitsWrongly, Saves, SavesElsewhere
from trialbandit.report.findings.places import Place
from trialbandit.report.findings.wording.words import (
    Words,
    bound,
    capital,
    say,
    share,
    shares,
    some,
)
from trialbandit.report.presenting.numbers import decimals, percent
from trialbandit.report.presenting.vocabulary import imputation_phrase, missingness_phrase

_MOST_IN_FULL, _MOST_PLANNED = 3, 8
# An expected size above this is quoted in whole patients.
_LARGE_SIZE = 200


def _target(place: Place) -> str:
    assert place.scenario.search
    return f"{percent(place.scenario.search.power)} power"


def _planned_for(words: Words, place: Place) -> str:
    conditions = [missingness_phrase(words.study, words.study.planned_missingness)]
    if words.study.imputation[1:]:
        conditions.append(imputation_phrase(place.imputation.value))
    assert words.evidence.planned
    scenario = words.scenario(place._replace(scenario=words.evidence.planned.scenario), False)
    return f"{scenario} with {', and '.join(conditions)}"


@say.register
def _(claim: OutOfReach, words: Words) -> str:
    def has(sized: Sized, power: str) -> str:
        place = sized.place
        where = f"in {_planned_for(words, place)}" if words.study.plan else words.where(place)
        return f"has {power} at n = {sized.found.final.n:,} {where}"

    powers = shares([one.found.final.power for one in claim.worst])
    named = words.named(map(has, claim.worst, powers), (one.place for one in claim.worst))
    targets = {_target(one.place) for one in claim.worst}
    target = "the target" if len(targets) > 1 else targets.pop()
    each = "; ".join(f"{who} {text}" for text, who in named[:_MOST_IN_FULL])
    others = some(who for _, who in named[_MOST_IN_FULL:])
    sentence = f"The largest n allowed is not enough for {target}: {each}."
    return f"{sentence} Nor is it for {others}." if others else sentence


@say.register
def _(claim: CappedByFutility, words: Words) -> str:
    stopping, cause = claim.place.design.value.stopping, "futility"
    if claim.place.selects_arms:
        cause = "futility or selection" if stopping and stopping.futility else "selection"
    sentence = (
        f"For {words.who(claim.place)}, {cause} at the interim looks drops every arm that "
        f"{words.works(claim.place)} in at least {share(claim.share)} of those trials, which alone "
        "keeps power below the target"
    )
    if claim.for_good:
        return f"{sentence}. More patients cannot help, since those looks stay where they are."
    return f"{sentence} at that n."


@say.register
def _(claim: StillRising, words: Words) -> str:
    place, found = claim.sized
    assert found.smaller
    return (
        f"For {words.who(place)}, power was still rising, from {share(found.smaller.power)} at n = "
        f"{found.smaller.n:,}, so a higher max may reach the target."
    )


def _needs(sized: Sized) -> str:
    place, found = sized
    n = f"up to {found.final.n:,}" if place.design.value.stopping else f"{found.final.n:,}"
    return f"{n} ({found.low:,} to {found.high:,})"


@say.register
def _(claim: Needs, words: Words) -> str:
    first = claim.sizes[0]
    (size, who), *others = words.named(map(_needs, claim.sizes), (one.place for one in claim.sizes))
    size = size.replace("(", "patients (95% Monte Carlo interval ")
    needs = some(f"{name} needs {text}" for text, name in [(size, who), *others])
    where = f"{words.scenario(first.place, with_size=False)}{words.conditions(first.place)}"
    return f"For {_target(first.place)} in {where}, {needs}."


@say.register
def _(claim: NeedsInstead, words: Words) -> str:
    sizes = words.each(
        (f"{one.found.final.n:,}" for one in claim.sizes), (one.place for one in claim.sizes)
    )
    return f"{words.given(claim.sizes[0].place)}, n is {sizes}."


@say.register
def _(claim: NeedsBetween, words: Words) -> str:
    spans = (
        " to ".join(dict.fromkeys(f"{end.found.final.n:,}" for end in ends)) for ends in claim.ends
    )
    named = words.named(spans, (low.place for low, _ in claim.ends))
    each = some(f"{who} needs {span} patients" for span, who in named)
    targets = {one.scenario.search.power for one in words.evidence.settings if one.scenario.search}
    target = "their own target powers" if len(targets) > 1 else _target(claim.ends[0][0].place)
    reached = "" if claim.all_reached else ", leaving out those where the target is not reached"
    return (
        f"Over the {claim.scenarios:,} scenarios whose n was sought for {target}"
        f"{words.conditions(claim.ends[0][0].place)}{reached}, {each}."
    )


@say.register
def _(claim: Planned, words: Words) -> str:
    evidence, first = words.evidence, claim.places[0]

    def fixed(place: Place) -> str:
        n, found = evidence.n(place), evidence.found.get(place.cell)
        text = f"{'up to ' if place.design.value.stopping else ''}{n:,} patients"
        if found and found.reached:
            text += f" (95% Monte Carlo interval {found.low:,} to {found.high:,})"
        elif found:
            text += ", which is too few,"
        if calibrated := evidence.calibrated.get(place.cell):
            final = "final bound" if place.design.value.stopping else "critical value"
            text += f" and its {final} is {bound(place, *calibrated.value)}"
        return text.removesuffix(",")

    aim = f" for {_target(first)}" if first.scenario.search else ""
    each = [
        f"{who} has {text}" for text, who in words.named(map(fixed, claim.places), claim.places)
    ]
    cells = "cell with that imputation" if words.study.imputation[1:] else "cell"
    listed = "; ".join(each[:_MOST_PLANNED])
    more = " The tables have the others." if each[_MOST_PLANNED:] else ""
    return (
        f"The plan fixes each design{aim} in {_planned_for(words, first)}, and every {cells} "
        f"uses that design: {listed}.{more}"
    )


@say.register
def _(claim: SmallestEnough, words: Words) -> str:
    evidence, target = words.evidence, percent(claim.target)
    first = (claim.firsts or claim.short)[0].place
    where = f"in {words.scenario(first, with_size=False)}{words.conditions(first)}"
    sentences = [f"No size tried {where} gives {target} power."]
    if claim.firsts:
        places = [one.place for one in claim.firsts]
        sizes = words.each((f"{evidence.n(place):,}" for place in places), places)
        sentences = [f"Of the sizes tried {where}, the smallest with {target} power is {sizes}."]
    if claim.short:
        n = evidence.n(claim.short[0].place)
        sentences.append(f"At n = {n:,}, power is still {words.shares_for(claim.short)}.")
    if claim.near:
        sentences.append(
            f"For {words.all_of(claim.near)}, power at some size is so close to {target} that "
            "another seed could give another answer."
        )
    return " ".join(sentences)


@say.register
def _(claim: Saves, words: Words) -> str:
    sizes = [one.value for one in claim.sizes]
    is_large = max(size.mean for size in sizes) > _LARGE_SIZE
    places = 0 if is_large else min(decimals(sizes, is_share=False), 1)
    texts = (
        f"{one.value.mean:,.{places}f} of {(n := words.evidence.n(one.place)):,} "
        f"({1 - one.value.mean / n:.0%} fewer)"
        for one in claim.sizes
    )
    each = words.each(texts, (one.place for one in claim.sizes))
    where = capital(words.where(claim.sizes[0].place))
    designs, cause = [one.place.design.value for one in claim.sizes], "interim looks lower"
    if not any(design.stopping and design.stopping.looks for design in designs):
        cause = "the cap on each arm lowers"
    elif any(design.cap for design in designs):
        cause = "interim looks or a cap on each arm lower"
    return f"{where}, {cause} the expected size to {each}."


@say.register
def _(claim: QuitsWrongly, words: Words) -> str:
    quits, power = shares([claim.share, claim.power.value])
    place = claim.power.place
    why = " for futility"
    if place.selects_arms:
        why = ", with every arm dropped by selection or for futility,"
    quits = f"at least {quits}" if claim.is_lower_limit else quits
    return (
        f"In {words.scenario(place)} an arm {words.works(place)}, but {words.who(place)} wrongly "
        f"stops early{why} in {quits} of trials, leaving a power of {power}."
    )


@say.register
def _(claim: SavesElsewhere, words: Words) -> str:
    return "The tables have the other scenarios."
