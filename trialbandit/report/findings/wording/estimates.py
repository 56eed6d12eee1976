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
from trialbandit.report.findings.wording.words import Words, capital, say, share, shares
from trialbandit.report.presenting.vocabulary import listing

_CAUSES: dict[Cause, str] = {
    "stopping": "stopping early",
    "dropping": "closing arms at interim looks",
    "drift": "drift",
    "by_outcome": "missingness that depends on the outcome",
    "filled_in": "counting missing outcomes as successes or failures",
    "adapting": "adaptive allocation",
}
_UNTRIED = {
    "adjusted": "the interval 'adjusted' would cover better. To see, add it as a second analysis.",
    "ipw": "the estimator 'ipw' would cover better. To see, add it as a second analysis, and give "
    "the design a floor ('min_probability').",
}


def _outcome(worst: Reading) -> str:
    return "failure" if worst.place.scenario.value.failure else "success"


def _sign(outcome: str) -> int:
    """Cells have the bias of a success rate, and that of a failure rate is its opposite."""
    return -1 if outcome == "failure" else 1


@say.register
def _(claim: Biased, words: Words) -> str:
    worst, outcome = claim.largest[0], _outcome(claim.largest[0])
    amounts = words.each(
        (f"{_sign(outcome) * one.value.mean:+.3f}" for one in claim.largest),
        (one.place for one in claim.largest),
    )
    arm, place = worst.measure.arm, worst.place
    assert arm is not None
    if worst.measure.name == "bias":
        also = "also " if claim.besides else ""
        sentence = f"An arm's estimated {outcome} rate is {also}biased, by as much as {amounts}."
        return f"{sentence} The largest is for {words.arm(arm)} {words.where(place)}."
    success = place.scenario.value.outcome.levels
    return (
        f"The estimated difference in {outcome} rate from {words.arm(0)} is biased, by as much as "
        f"{amounts}. The largest is for {words.arm(arm)} {words.where(place)}, where the true "
        f"difference is {_sign(outcome) * (success[arm] - success[0]):z.3g}."
    )


@say.register
def _(claim: CoversTooSeldom, words: Words) -> str:
    return (
        "The 95% interval for the effect covers the truth too seldom: coverage falls to "
        f"{words.shares_for(claim.lowest)}.{words.worst_seen(claim.lowest[0].place)}"
    )


@say.register
def _(claim: Causes, words: Words) -> str:
    causes = capital(listing(_CAUSES[cause] for cause in claim.causes))
    sentence = f"{causes} can {'each ' if claim.causes[1:] else ''}bias estimates there."
    if claim.end_early:
        sentence += (
            f" Of the trials there, {share(claim.end_early)} stop early, which neither the "
            "estimate nor its interval allows for."
        )
    if claim.end_early and "drift" in claim.causes:
        sentence += " They see only the start of the drift, while the truth is its mean over all n."
    return sentence


@say.register
def _(claim: MendedBy, words: Words) -> str:
    analysis = f"The analysis '{claim.after.place.analysis.label}'"
    if claim.after.measure.name == "coverage":
        return (
            f"{analysis} raises it there to {shares([claim.before.value, claim.after.value])[1]}."
        )
    bias = _sign(_outcome(claim.before)) * claim.after.value.mean
    return f"{analysis} takes it there to {bias:+z.3f}."


@say.register
def _(claim: Untried, words: Words) -> str:
    return f"This study does not show whether {_UNTRIED[claim.remedy]}"


@say.register
def _(claim: Flattered, words: Words) -> str:
    place = claim.bias.place
    looks = "better" if place.analysis.value.margin else "larger"
    return (
        f"The effect looks {abs(claim.bias.value.mean):.3f} {looks} than it is for "
        f"{words.who(place)} {words.where(place)}, which flatters power and n."
    )
