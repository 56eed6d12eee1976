"""Sentences about bias and coverage."""

from trialbandit.report.findings.claims.error_rates import Flattered
from trialbandit.report.findings.claims.estimation import (
    Biased,
    Cause,
    Causes,
    CoversTooSeldom,
    MendedBy,
    Untried,
)
from trialbandit.report.findings.evidence import Reading
from trialbandit.report.findings.places import Place
from trialbandit.report.findings.wording.words import (
    TRY_CONCURRENT,
    Words,
    capital,
    exactly,
    say,
    share,
    shares,
)
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.report.presenting.vocabulary import listing

_CAUSES: dict[Cause, str] = {
    "earlier_controls": "comparing with controls recruited before the arm opened",
    "stopping": "stopping early",
    "expecting": "ending recruitment once a rejection looks likely",
    "selecting": "keeping only the arms that look best",
    "dropping": "closing arms at interim looks",
    "drift": "drift",
    "by_outcome": "missingness that depends on the outcome",
    "adapting": "adaptive allocation",
}
_UNTRIED = {
    "concurrent": TRY_CONCURRENT,
    "adjusted": "the interval 'adjusted' would cover better. To see, add it as a second analysis.",
    "ipw": "the estimator 'ipw' would cover better. To see, add it as a second analysis, and give "
    "the design a floor ('min_probability').",
}


def _change(bias: Reading, worst: Terms) -> str:
    """A rate's is in the terms that the sentence opened with. A mean's has its own unit."""
    return (worst if worst.is_share else bias.place.terms).change(bias.value.mean)


def _true_difference(place: Place, arm: int) -> str:
    outcome, terms = place.scenario.value.outcome, place.terms
    gain = outcome.effects[arm]
    gain = 0 if abs(gain) <= outcome.tie * outcome.working_unit else gain
    return exactly(place, terms.sign * gain)


@say.register
def _(claim: Biased, words: Words) -> str:
    arm, place = claim.largest[0].measure.arm, claim.largest[0].place
    assert arm is not None
    terms = place.terms
    amounts = words.each(
        (_change(one, terms) for one in claim.largest), (one.place for one in claim.largest)
    )
    facts, largest = terms.beside_bias(words.arm(0)), "The largest"
    if len(set(words.evidence.material_bias.values())) > 1:
        amounts += ", each where it is largest against the SD"
        largest = "The worst"
    if claim.largest[0].measure.name == "bias":
        subject = f"An arm's estimated {terms.noun} is {'also ' if claim.besides else ''}biased"
    else:
        subject = f"The estimated difference in {terms.noun} from {words.arm(0)} is biased"
        facts.insert(0, f"the true difference is {_true_difference(place, arm)}")
    there = f", where {listing(facts)}" if facts else ""
    return (
        f"{subject}, by as much as {amounts}. {largest} is for {words.arm(arm)} "
        f"{words.where(place)}{there}."
    )


@say.register
def _(claim: CoversTooSeldom, words: Words) -> str:
    return (
        "The 95% interval for the effect covers the truth too seldom: coverage falls to "
        f"{words.shares_for(claim.lowest)}.{words.worst_seen(claim.lowest[0].place)}"
    )


@say.register
def _(claim: Causes, words: Words) -> str:
    names = _CAUSES | {"filled_in": claim.place.terms.filling_in}
    causes = capital(listing(names[cause] for cause in claim.causes))
    sentence = f"{causes} can {'each ' if claim.causes[1:] else ''}bias estimates there."
    if "earlier_controls" in claim.causes:
        sentence += (
            " The analysis takes all controls, and drift makes those earlier ones differ from the "
            "patients of an arm that joins late."
        )
    if claim.end_early:
        sentence += (
            f" Of the trials there, {share(claim.end_early)} stop early, which neither the "
            "estimate nor its interval allows for."
        )
    if claim.misses_drift:
        sentence += (
            " An arm that recruits during only part of the trial sees only that part of the drift, "
            "while the truth is its mean over all n."
        )
    elif claim.end_early and "drift" in claim.causes:
        sentence += " They see only the start of the drift, while the truth is its mean over all n."
    return sentence


@say.register
def _(claim: MendedBy, words: Words) -> str:
    analysis = f"The analysis '{claim.after.place.analysis.label}'"
    if claim.is_concurrent:
        analysis += ", which uses concurrent controls only,"
    if claim.after.measure.name == "coverage":
        return (
            f"{analysis} raises it there to {shares([claim.before.value, claim.after.value])[1]}."
        )
    return f"{analysis} takes it there to {claim.after.place.terms.change(claim.after.value.mean)}."


@say.register
def _(claim: Untried, words: Words) -> str:
    return f"This study does not show whether {_UNTRIED[claim.remedy]}"


@say.register
def _(claim: Flattered, words: Words) -> str:
    place = claim.bias.place
    looks = "better" if place.analysis.value.margin else "larger"
    return (
        f"The effect looks {place.terms.amount(claim.bias.value.mean)} {looks} than it is for "
        f"{words.who(place)} {words.where(place)}, which flatters power and n."
    )
