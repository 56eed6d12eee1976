"""Sentences about the arm that leads, equivalence, and the controls of an arm that joins late."""

from trialbandit.report.findings.claims.equivalence import (
    EquivalenceElsewhere,
    FalselyEquivalent,
    FindsEquivalence,
)
from trialbandit.report.findings.claims.late_arms import ConcurrentHolds, EarlierControls
from trialbandit.report.findings.claims.leading import Leads
from trialbandit.report.findings.wording.words import (
    TRY_CONCURRENT,
    Words,
    capital,
    exactly,
    say,
    share,
    shares,
)


@say.register
def _(claim: Leads, words: Words) -> str:
    first = claim.shares[0]
    ties = any(place.best_arms_tie for place in first.places)
    best = "one of the best arms" if ties else "the best arm"
    sizes = {words.evidence.n(one.place) for one in claim.shares}
    own = ", each at its own n" if len(sizes) > 1 else ""
    return (
        f"{words.opening(first)}, the share of trials that end with {best} in the lead, whether "
        f"or not it wins, is {words.shares_for(claim.shares)}{own}."
    )


@say.register
def _(claim: FindsEquivalence, words: Words) -> str:
    place = claim.shares[0].place
    effects = place.scenario.value.outcome.effects
    truth, found = "all arms are equal", "equivalence"
    if place.arms_differ:
        arms = "the best and the worst arm" if effects[2:] else "the arms"
        truth = f"{arms} truly differ by {exactly(place, max(effects) - min(effects))}"
    if effects[2:] and not any(one.place.design.value.seeks_best for one in claim.shares):
        found = f"some arm equivalent to {words.arm(0)}"
    return (
        f"{capital(words.where(place))}, where {truth}, the share of trials that find {found} is "
        f"{words.shares_for(claim.shares)}."
    )


@say.register
def _(claim: EquivalenceElsewhere, words: Words) -> str:
    return "The tables have the other scenarios."


@say.register
def _(claim: FalselyEquivalent, words: Words) -> str:
    place, (first, second), _, _ = claim.worst[0]
    stopping, effects = place.design.value.stopping, place.scenario.value.outcome.effects
    assert stopping
    assert stopping.equivalence
    figures = zip(claim.worst, shares([one.share for one in claim.worst]), strict=True)
    rates = words.each(
        (f"at least {text}" if one.is_lower_limit else text for one, text in figures),
        (one.place for one in claim.worst),
    )
    return (
        "Arms that are truly too far apart to be equivalent are often found so: the share of "
        f"trials reaches {rates}. The worst is {words.where(place)}, where {words.arm(first)} and "
        f"{words.arm(second)} differ by {exactly(place, abs(effects[first] - effects[second]))}, "
        f"and equivalence means less than {exactly(place, stopping.equivalence.difference)}. "
        "Alpha does not limit this error. To see what making it rarer would cost, try a higher "
        "probability for equivalence."
    )


@say.register
def _(claim: EarlierControls, words: Words) -> str:
    place, arm = claim.rate.place, claim.bias.measure.arm
    assert arm is not None
    sentence = (
        f"For {words.who(place)} {words.where(place)}, {words.arm(arm)} joins late and is compared "
        "with controls recruited before it opened. Drift makes those differ from later patients, "
        f"which biases its effect, by {place.terms.change(claim.bias.value.mean)}, and raises type "
        f"I error, to {share(claim.rate.value)}."
    )
    return (
        f"{sentence} This study does not show whether {TRY_CONCURRENT}"
        if claim.is_untried
        else sentence
    )


@say.register
def _(claim: ConcurrentHolds, words: Words) -> str:
    return (
        f"The analysis '{claim.rate.place.analysis.label}', which uses concurrent controls only, "
        f"takes type I error there to {share(claim.rate.value)}."
    )
