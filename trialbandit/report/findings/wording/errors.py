"""Sentences about type I error, calibration and precision."""

from trialbandit.report.findings.chance import is_real, minus
from trialbandit.report.findings.claims.calibration import CellByCell, CrossedBounds
from trialbandit.report.findings.claims.error_rates import UncheckedThere, UnfairAdvantage
from trialbandit.report.findings.claims.harm import Harm, NeedsMore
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
    UncheckedInPlan,
    Unstored,
    WithoutDrift,
    WrongWinner,
)
from trialbandit.report.findings.places import Place
from trialbandit.report.findings.wording.words import Words, bound, capital, say, share, shares
from trialbandit.report.presenting.measures import POWER, unstored_sentence
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.vocabulary import counted, listing, missingness_phrase


def _scope(sets_apart: bool, words: Words) -> list[str]:
    if not sets_apart:
        return []
    if all(design.seeks_best for design in words.study.designs):
        return ["where all arms are equal"]
    return ["leaving aside trials with unequal arms and no control"]


@say.register
def _(claim: Exceeds, words: Words) -> str:
    alpha = words.alpha(one.place for one in claim.highest)
    sentence = f"type I error exceeds {alpha}: it reaches {words.shares_for(claim.highest)}."
    opening = capital(", ".join([*_scope(claim.sets_apart, words), sentence]))
    return opening + words.worst_seen(claim.highest[0].place)


@say.register
def _(claim: Holds, words: Words) -> str:
    place = claim.highest.place
    alpha = words.alpha(place._replace(analysis=one) for one in words.evidence.part(place).analyses)
    parts = _scope(claim.sets_apart, words)
    if claim.calibrated_apart:
        parts.append("with each cell calibrated for its own truth")
    rate = "type I error that was checked" if claim.is_partial else "design's type I error"
    parts.append(f"no {rate} exceeds {alpha} by more than Monte Carlo error.")
    there = " there" if claim.sets_apart else ""
    highest = f"The highest estimate{there} is {words.shares_for([claim.highest])}"
    return f"{capital(', '.join(parts))} {highest}, {words.where(place)}."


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
    place, planned = claim.worst, words.study.planned_scenario
    if not place.applied.calibrate:
        return (
            f"To see what holding alpha would cost in power for {words.design(place)}, "
            f"{_how_to_calibrate(place, words)}."
        )
    sentence = "A calibrated critical value holds only in the nulls that set it"
    if claim.is_under_other:
        sentence = f"Calibration is not enough for {words.who(place)}. {sentence}"
    if planned and planned.drift != place.scenario.value.drift:
        return f"{sentence}, which have the drift of '{planned.name}'."
    if not place.is_null:
        return f"{sentence}, in which {words.null(place)}."
    if "null_success" in words.study.outcome.refused:
        source = (planned or place.scenario.value).name
        sentence += f", which are built from {words.arm(0)} in '{source}'."
        if not words.evidence.part(place).missingness[1:]:
            return sentence
        return (
            f"{sentence} To see what guarding against other missingness would cost in power, list "
            "it in null_missingness."
        )
    return (
        f"{sentence}. To see what guarding against other truths would cost in power, list them in "
        "null_success and null_missingness."
    )


def _how_to_calibrate(place: Place, words: Words) -> str:
    steps = []
    if place.design.value.critical_value is not None:
        steps.append("remove its critical_value")
    # Another analysis may be set to calibrate already, and only the design's value overrule it.
    others = (place._replace(analysis=one) for one in words.evidence.part(place).analyses)
    alike = [one for one in others if one.hypothesis == place.hypothesis]
    if steps and not place.analysis.value.calibrate:
        place = next((one for one in alike if one.analysis.value.calibrate), place)
    if place.analysis.value.critical_value is not None:
        steps.append("replace the analysis's critical_value with calibrate")
    elif not place.analysis.value.calibrate:
        steps.append("set calibrate in the analysis")
    if place.analysis.value.multiplicity == "none":
        steps.append("leave out multiplicity, to hold alpha for the whole trial")
    if place.loses_by_outcome or place.fills_in_outcomes:
        steps.append("list the missingness to guard against in null_missingness")
    if not words.study.plan:
        steps.append("give the study a plan")
    return listing(steps)


@say.register
def _(claim: NotOneValue, words: Words) -> str:
    return (
        f"But the critical value of {words.who(claim.places[0])} differs between cells, and a real "
        "trial has one, whatever the truth. To fix one for each design, give the study a plan."
    )


@say.register
def _(claim: NoWholeNull, words: Words) -> str:
    null = words.null(claim.example)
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
    is_written = efficacy and not efficacy.spending
    risks = {
        "missingness that depends on the outcome": place.loses_by_outcome,
        "drift": place.scenario.value.drift,
        "controls recruited before an arm opened": place.arms_with_earlier_controls,
        "adaptive allocation": design.adapts,
        "keeping only the arms that look best": place.selects_arms,
        "ending recruitment once a rejection looks likely": place.expects_success,
        "bounds that were written without regard to alpha": is_written and not analysis.rescales,
        "bounds that were calibrated for another truth": is_written and analysis.calibrate,
        "a critical value that was written in": analysis.critical_value is not None,
        place.terms.filling_in: place.fills_in_outcomes,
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
        f"mislead. {capital(words.where(place))}, it could exceed alpha for {words.who(place)} "
        f"through {_risks(place)}, and no null scenario matches that trial.{lenient} "
        f"To check it, {add}{f', with {same}' if same else ''}."
    )


@say.register
def _(claim: UncheckedInPlan, words: Words) -> str:
    rates = missingness_phrase(words.study, words.study.planned_missingness)
    return (
        f"The plan finds n with {rates}, which is not among the study's settings, so type I error "
        f"there is unchecked for {words.all_of(claim.places)}. To check it, list that setting in "
        f"missingness, with a scenario in which {words.null(claim.places[0])}."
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
        "These figures come at the price of a type I error above alpha at the same n: "
        f"{words.shares_for(claim.rates)}{conditions}."
    )


@say.register
def _(claim: UncheckedThere, words: Words) -> str:
    return f"Type I error is unchecked for {words.all_of(claim.places)}, so this may mislead."


@say.register
def _(claim: Harm, words: Words) -> str:
    before, after = shares([claim.before.value, claim.after.value])
    change = "lowers power" if claim.after.measure == POWER else "raises type I error"
    where = _harmed(claim.before.place, claim.after.place, words)
    return f"It {change} from {before} to {after} {where}."


@say.register
def _(claim: NeedsMore, words: Words) -> str:
    before, after = map(words.evidence.n, (claim.before, claim.after))
    if words.study.plan:
        whom = words.design if claim.before.analysis is not claim.after.analysis else words.who
        return f"It raises the planned n from {before:,} to {after:,} for {whom(claim.after)}."
    return f"It raises n from {before:,} to {after:,} {_harmed(claim.before, claim.after, words)}."


def _harmed(before: Place, after: Place, words: Words) -> str:
    """Whom and where, but for the analysis or the imputation that has just been named."""
    if before.analysis is not after.analysis:
        return f"for {words.design(after)} {words.where(after)}"
    return f"for {words.who(after)} {words.where(after, with_imputation=False)}"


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
    return (
        "As applied, an efficacy bound lies under a futility bound for "
        f"{words.all_of(claim.places)}, so an arm can be both effective and futile, and the looks "
        f"do not work as they were written. For {words.who(place)} {words.where(place)}, look "
        f"{crossing.look} has {bound(place, crossing.efficacy)} for efficacy and "
        f"{bound(place, crossing.futility, is_futility=True)} for futility. A protocol needs its "
        "futility bounds below its efficacy bounds."
    )


def _points(share: float) -> str:
    rounded = float(f"{100 * share:.2g}")
    return "1 point" if rounded == 1 else f"{rounded:g} points"


@say.register
def _(claim: Rough, words: Words) -> str:
    rough = [
        f"{name} of {percent(known[0])} to within {_points(known[1])}"
        for name, known in (("a type I error", claim.alpha), ("a power", claim.power))
        if known
    ]
    return (
        f"With {counted(words.study.replications, 'replication')}, a simulation only estimates "
        f"{listing(rough)} (95% interval), so real differences may go unseen. Use "
        f"{claim.enough:,} or more before you rely on these numbers."
    )
