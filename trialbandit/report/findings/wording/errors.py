"""Sentences about type I error, calibration and precision."""

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.calibration import CellByCell, CrossedBounds
from trialbandit.report.findings.claims.error_rates import UncheckedThere, UnfairAdvantage
from trialbandit.report.findings.claims.harm import Harm
from trialbandit.report.findings.claims.precision import Rough
from trialbandit.report.findings.claims.type_one_error import (
    CalibrationFails,
    Exceeds,
    ForEachComparison,
    Holds,
    NextStep,
    NotOneValue,
    NoWholeNull,
    OthersHold,
    PriceOfHolding,
    Unchecked,
    Unstored,
    WithoutDrift,
    WrongWinner,
)
from trialbandit.report.findings.places import Place
from trialbandit.report.findings.wording.words import Words, bound, capital, say, share, shares
from trialbandit.report.presenting.measures import POWER, unstored_sentence
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.vocabulary import counted, listing, missingness_phrase


def _among(equal_arms_only: bool, sentence: str) -> str:
    return f"Where all arms are equal, {sentence}" if equal_arms_only else capital(sentence)


@say.register
def _(claim: Exceeds, words: Words) -> str:
    alpha = words.alpha(one.place for one in claim.highest)
    sentence = f"type I error exceeds {alpha}: it reaches {words.shares_for(claim.highest)}."
    return _among(claim.equal_arms_only, sentence) + words.worst_seen(claim.highest[0].place)


@say.register
def _(claim: Holds, words: Words) -> str:
    place = claim.highest.place
    alpha = words.alpha(place._replace(analysis=one) for one in words.evidence.part(place).analyses)
    sentence = f"no design's type I error exceeds {alpha} by more than Monte Carlo error."
    if claim.calibrated_apart:
        sentence = f"with each cell calibrated for its own truth, {sentence}"
    there = " there" if claim.equal_arms_only else ""
    highest = f"The highest estimate{there} is {words.shares_for([claim.highest])}"
    return f"{_among(claim.equal_arms_only, sentence)} {highest}, {words.where(place)}."


@say.register
def _(claim: OthersHold, words: Words) -> str:
    return f"There is no excess beyond Monte Carlo error for {words.all_of(claim.places)}."


@say.register
def _(claim: WithoutDrift, words: Words) -> str:
    return f"Without drift the highest estimate is {words.shares_for([claim.highest])}."


@say.register
def _(claim: PriceOfHolding, words: Words) -> str:
    before, after = shares([claim.before.value, claim.after.value])
    return (
        f"But for {words.design(claim.after.place)}, '{claim.after.place.analysis.label}' lowers "
        f"power from {before} to {after} {words.where(claim.after.place)}."
    )


@say.register
def _(claim: NextStep, words: Words) -> str:
    place, analysis = claim.worst, claim.worst.applied
    by_outcome = place.loses_by_outcome or place.fills_in_outcomes
    if not analysis.calibrate:
        instead = " in place of critical_value" if analysis.critical_value is not None else ""
        if analysis.multiplicity == "none":
            instead += " and leave out multiplicity, to hold alpha for the whole trial"
        plan = "" if words.study.plan else ", under a plan"
        nulls = ", with that missingness in null_missingness" if by_outcome else ""
        return (
            "This study does not show what holding alpha would cost in power. To find out, set "
            f"calibrate in the analysis{instead}{plan}{nulls}."
        )
    calibrated_for = "the nulls that set it" if not words.study.plan else "the plan's nulls"
    return (
        f"A calibrated critical value holds only in {calibrated_for}, in which "
        f"{words.null(place)}. To see what guarding against other truths would cost in power, list "
        "them in null_success and null_missingness."
    )


@say.register
def _(claim: NotOneValue, words: Words) -> str:
    return (
        "But a real trial has one critical value, whatever the truth. To fix one for each design, "
        "give the study a plan."
    )


@say.register
def _(claim: NoWholeNull, words: Words) -> str:
    null = "all arms are equal"
    if claim.example.analysis.value.superior_by:
        null = "the arms are better by just the margin"
    if claim.example.analysis.value.margin:
        null = "the arms are worse by just the margin"
    return f"But type I error is usually highest where {null}: add such a scenario."


@say.register
def _(claim: CalibrationFails, words: Words) -> str:
    return (
        f"No critical value holds {words.alpha([claim.place])} for {words.who(claim.place)}: "
        f"{share(claim.rejection)} of its null trials still have a winner, since an arm that "
        "futility leaves alone wins."
    )


@say.register
def _(claim: ForEachComparison, words: Words) -> str:
    return (
        "With no adjustment for multiplicity, alpha is a promise about each comparison, so the "
        "type I error that findings quote is the highest comparison's. The chance that any "
        f"comparison rejects wrongly, which the tables give, reaches "
        f"{words.shares_for(claim.highest)}."
    )


@say.register
def _(claim: WrongWinner, words: Words) -> str:
    rates, where = words.shares_for(claim.highest), words.where(claim.highest[0].place)
    if not claim.tie:
        return (
            f"Where one arm is best, the share of trials that another wins is at most {rates}; the "
            f"highest is {where}."
        )
    return (
        f"Where the best arms tie, the share of trials with a winner reaches {rates}; the highest "
        f"is {where}. The tables count that as a type I error, since no one arm is best. It is set "
        "apart here because alpha is a promise about equal arms, and a winner that ties for best "
        "is no worse than any other arm."
    )


def _risks(place: Place) -> str:
    design, analysis = place.design.value, place.applied
    efficacy = design.stopping.efficacy if design.stopping else None
    risks = {
        "missingness that depends on the outcome": place.loses_by_outcome,
        "drift": place.scenario.value.drift,
        "adaptive allocation": design.adapts,
        "bounds that were written without regard to alpha": efficacy and not efficacy.spending,
        "a critical value that was written in": analysis.critical_value is not None,
        "counting missing outcomes as successes or failures": place.fills_in_outcomes,
    }
    return listing(risk for risk, is_present in risks.items() if is_present)


@say.register
def _(claim: Unchecked, words: Words) -> str:
    place, study = claim.places[0], words.study
    same = "the same drift" if place.scenario.value.drift else ""
    if words.evidence.finds_own_n(place):
        add = (
            f"give the study a plan, which fixes n, and add a scenario in which {words.null(place)}"
        )
    else:
        add = f"add a scenario in which {words.null(place)}"
        same = listing(filter(None, ["" if study.plan else "the same n", same]))
    lenient = ""
    if place.fills_in_outcomes and place.analysis.value.margin:
        lenient = " That can draw the arms together, which favours non-inferiority."
    return (
        f"Type I error is unchecked for {words.all_of(claim.places)}, so power and sample size may "
        f"mislead. No cell shows it for {words.who(place)} at the n and the missingness that it "
        f"has {words.where(place)}, where it could exceed alpha through {_risks(place)}.{lenient} "
        f"To check it, {add}{f', with {same}' if same else ''}."
    )


@say.register
def _(claim: Unstored, words: Words) -> str:
    return unstored_sentence(claim.measure)


@say.register
def _(claim: UnfairAdvantage, words: Words) -> str:
    worst = claim.rates[0].place
    conditions = words.conditions(worst)
    if conditions and claim.rates[1:]:
        conditions = f" (the highest{conditions})"
    return (
        "This is no fair comparison, since type I error at the same n exceeds alpha: it is "
        f"{words.shares_for(claim.rates)}{conditions}."
    )


@say.register
def _(claim: UncheckedThere, words: Words) -> str:
    return f"Type I error is unchecked for {words.all_of(claim.places)}, so this may mislead."


@say.register
def _(claim: Harm, words: Words) -> str:
    before, after = shares([claim.before.value, claim.after.value])
    change = "lowers power" if claim.after.measure == POWER else "raises type I error"
    place, rates = claim.after.place, ""
    if words.evidence.part(place).missingness[1:]:
        rates = f" with {missingness_phrase(words.study, place.missingness.value)}"
    return (
        f"It {change} from {before} to {after} for {words.who(place)} in "
        f"{words.scenario(place)}{rates}."
    )


@say.register
def _(claim: CellByCell, words: Words) -> str:
    low, high = claim.low, claim.high
    ends = (
        f"{bound(one.place, *one.value)} with "
        f"{missingness_phrase(words.study, one.place.missingness.value)}"
        for one in (low, high)
    )
    gap = minus(high.value, low.value)
    is_noise = gap.mcse > 0 and not is_real(gap, words.evidence.threshold(len(claim.places)))
    noise = " That gap could be Monte Carlo error." if is_noise else ""
    return (
        "Each missingness setting was calibrated apart, but a trial has one critical value and "
        f"cannot know which it will meet. For {words.who(low.place)} in "
        f"{words.scenario(low.place)} the value is {', but '.join(ends)}.{noise} So these type I "
        "errors and powers are not those of one design. To fix one value and try it against every "
        "setting, give the study a plan; to calibrate against the worst, list the settings in "
        "null_missingness."
    )


@say.register
def _(claim: CrossedBounds, words: Words) -> str:
    place, crossing = claim.places[0], claim.crossing
    cause = "Calibration puts" if place.applied.calibrate else "The n used puts"
    return (
        f"{cause} an efficacy bound under a futility bound for {words.all_of(claim.places)}, so an "
        "arm can be both effective and futile, and the looks do not work as they were written. For "
        f"{words.who(place)} {words.where(place)}, look {crossing.look} has "
        f"{bound(place, crossing.efficacy)} for efficacy and {bound(place, crossing.futility)} for "
        "futility. A protocol needs its futility bounds below its efficacy bounds."
    )


@say.register
def _(claim: Rough, words: Words) -> str:
    rough = [
        f"{name} of {percent(known[0])} to within {float(f'{100 * known[1]:.2g}'):g} points"
        for name, known in (("a type I error", claim.alpha), ("a power", claim.power))
        if known
    ]
    return (
        f"With {counted(words.study.replications, 'replication')}, a simulation only estimates "
        f"{listing(rough)} (95% interval), so real differences may go unseen. Use "
        f"{claim.enough:,} or more before you rely on these numbers."
    )
