"""Sentences about power, its tipping points, and what patients gain."""

from itertools import groupby

from trialbandit.report.findings.claims.benefit import (
    Against,
    Baseline,
    BestJoinsLate,
    Between,
    NoClearGain,
)
from trialbandit.report.findings.claims.power import (
    PowerRange,
    Powers,
    PowersInstead,
    SamePatients,
    SearchedAlike,
    TooClose,
)
from trialbandit.report.findings.claims.robustness import Line, MayTipSooner, Tip, Tips
from trialbandit.report.findings.places import Place
from trialbandit.report.findings.wording.words import Words, say, share, shares, some
from trialbandit.report.presenting.measures import POWER
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.vocabulary import (
    imputation_phrase,
    listing,
    missingness_phrase,
    study_terms,
)

# For more designs than this, tipping points are given without the figures there.
_MOST_WITH_FIGURES = 4


@say.register
def _(claim: Powers, words: Words) -> str:
    first = claim.powers[0]
    sizes = {words.evidence.n(one.place) for one in claim.powers}
    own = ", each at its own n" if len(sizes) > 1 else ""
    return f"{words.opening(first)}, power is {words.shares_for(claim.powers)}{own}."


@say.register
def _(claim: PowerRange, words: Words) -> str:
    ends = claim.lowest, claim.highest
    low, high = (
        f"{figure} for {words.who(end.place)} in {words.scenario(end.place)}"
        for figure, end in zip(shares([end.value for end in ends]), ends, strict=True)
    )
    return f"In single scenarios it runs from {low} to {high}."


@say.register
def _(claim: PowersInstead, words: Words) -> str:
    name = "average power" if claim.powers[0].places[1:] else "power"
    return f"{words.given(claim.powers[0].place)}, {name} is {words.shares_for(claim.powers)}."


@say.register
def _(claim: TooClose, words: Words) -> str:
    names = words.names(claim.places)
    # One design may be too close to itself, under its several analyses.
    listed = some(names if names[1:] else map(words.who, claim.places))
    who = "These" if claim.are_all else f"Of those, {listed}"
    return f"{who} are too close to rank without more replications."


@say.register
def _(claim: SamePatients, words: Words) -> str:
    return (
        f"{some(map(words.who, claim.places))} meet the same simulated patients, so any gap "
        "between them is surer than their separate errors suggest."
    )


@say.register
def _(claim: SearchedAlike, words: Words) -> str:
    names = words.names(claim.places)
    listed = some(names if names[1:] else map(words.who, claim.places))
    return f"The plan found n for the same target power for {listed}, so compare them by their n."


@say.register
def _(claim: Baseline, words: Words) -> str:
    arms = "arms" if any(place.best_arms_tie for place in claim.share.places) else "arm"
    return (
        f"{words.opening(claim.share)}, {words.who(claim.share.place)} puts "
        f"{share(claim.share.value)} of patients on the best {arms}."
    )


@say.register
def _(claim: Against, words: Words) -> str:
    outcomes = []
    if claim.gain:
        terms = terms_of(*(place.scenario.value for place in claim.share.places))
        per = {None: " a trial", 1: ""}.get(claim.per, f" per {claim.per} patients")
        outcomes.append(terms.gained(claim.gain.mean) + per)
    if claim.powers:
        outcomes.append("a power of {} against {}".format(*shares([p.value for p in claim.powers])))
    if claim.sizes:
        outcomes.append("an n of {:,.0f} against {:,.0f}".format(*claim.sizes))
    if claim.falls_short:
        outcomes.append("the target power out of reach")
    tail = f", with {listing(outcomes)}" if outcomes else ""
    return f"{words.design(claim.share.place)} puts {share(claim.share.value)} there{tail}."


@say.register
def _(claim: Between, words: Words) -> str:
    verb = "lie" if claim.places[1:] else "lies"
    return f"{some(map(words.design, claim.places))} {verb} between the last two in that share."


@say.register
def _(claim: NoClearGain, words: Words) -> str:
    return (
        f"The share under {some(map(words.design, claim.places))} is within Monte Carlo error of "
        f"that under {words.design(claim.first)}."
    )


@say.register
def _(claim: BestJoinsLate, words: Words) -> str:
    where = "; ".join(f"{words.design(place)} in {words.scenario(place)}" for place in claim.places)
    return (
        f"The best arm joins late under {where}. The comparison counts the patients who came "
        "before it opened, though none of them could have had it."
    )


@say.register
def _(claim: Line, words: Words) -> str:
    (low, first), (high, _), start = claim.points[0], claim.points[-1], claim.start
    arms = f" on {listing(map(words.arm, claim.arms))}"
    if len(claim.arms) == start.scenario.value.arms:
        arms = " on every arm"
    better, worse = study_terms(words.study).halves(claim.threshold)
    lost = {"successes": better, "failures": worse}.get(claim.lost, claim.lost)
    conditions = []
    if claim.loses_others:
        conditions.append(f"starting from {missingness_phrase(words.study, first.value)}")
    if claim.one_imputation and words.study.imputation[1:]:
        conditions.append(f"with {imputation_phrase(start.imputation.value)}")
    if len(words.evidence.parts) > 1:
        conditions.append(f"in the scenarios with {start.scenario.value.arms} arms")
    return (
        ", ".join(
            [
                f"The share of {lost} missing{arms} was raised from {percent(low)} to "
                f"{percent(high)}",
                *conditions,
            ]
        )
        + "."
    )


@say.register
def _(claim: Tips, words: Words) -> str:
    def listed(places: list[Place], figures: list[str]) -> str:
        if claim.names_imputation and words.study.imputation[1:]:
            methods = (imputation_phrase(place.imputation.value) for place in places)
            figures = [f" with {one}{text}" for one, text in zip(methods, figures, strict=True)]
        return some(who + text for text, who in words.named(figures, places))

    def figure(tip: Tip) -> str:
        if len(claim.tips) > _MOST_WITH_FIGURES:
            return ""
        start, there = shares([tip.at_start.value, tip.at_rate.value])
        change = f"from {start} to {there}" if claim.measure == POWER else there
        return f" ({change} in {words.scenario(tip.at_rate.place)})"

    def at(rate: float, tips: list[Tip]) -> str:
        already = "already " if rate == claim.first_rate else ""
        who = listed([tip.at_rate.place for tip in tips], list(map(figure, tips)))
        return f"{already}at {percent(rate)} for {who}"

    fails = f"exceeds {words.alpha([tip.at_rate.place for tip in claim.tips] + claim.lasting)}"
    if claim.measure == POWER:
        fails = "falls five points below where it started"
    name, lasting = claim.measure.plain_name, listed(claim.lasting, [""] * len(claim.lasting))
    if not claim.tips:
        return f"{name} never {fails}, by more than Monte Carlo error, for {lasting}."
    rates = [at(rate, list(tips)) for rate, tips in groupby(claim.tips, lambda tip: tip.rate)]
    sentence = f"{name} first {fails}, by more than Monte Carlo error, {'; '.join(rates)}."
    return f"{sentence} For {lasting} it does so at no rate tried." if lasting else sentence


@say.register
def _(claim: MayTipSooner, words: Words) -> str:
    rate, first, later = claim.fall
    start, there = shares([first.value, later.value])
    place, method = later.place, ""
    if words.study.imputation[1:]:
        method = f" with {imputation_phrase(place.imputation.value)}"
    return (
        f"But at {percent(rate)} the estimate falls from {start} to {there} for {words.who(place)} "
        f"in {words.scenario(place)}{method}, so more replications may show that it tips there."
    )
