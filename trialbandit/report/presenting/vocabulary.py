"""A study's settings in a statistician's words. Metrics' names are in `measures`."""

from collections.abc import Iterable

from trialbandit.report.presenting.numbers import format_bound, percent
from trialbandit.study.request.analysis import Alternative, Missing, Test
from trialbandit.study.request.fields import show
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.study import Study

_TESTS: dict[Test, str] = {
    "score": "score test",
    "wald": "Wald test",
    "fisher": "Fisher's exact test",
    "posterior": "test of the posterior probability",
    "stratified": "Cochran-Mantel-Haenszel test",
}
_AIMS: dict[Alternative, str] = {
    "greater": "for a higher success rate",
    "less": "for a lower success rate",
    "two_sided": "for any difference",
}
_AIMS_FOR_HARM = {"greater": "for a lower failure rate", "less": "for a higher failure rate"}
_MISSING: dict[Missing, str] = {
    "exclude": "Missing outcomes are left out of the analysis.",
    "failure": "The analysis counts missing outcomes as failures.",
    "success": "The analysis counts missing outcomes as successes.",
    "worst_case": "The analysis counts missing outcomes in the way that goes against rejecting.",
}


def listing(words: Iterable[str], most: int | None = None) -> str:
    """A, B and C. Those beyond `most` are only counted."""
    items = list(words)
    if most is not None and len(items) > most + 1:
        items[most:] = [f"{len(items) - most:,} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def has_control(study: Study) -> bool:
    """Whether arm 0 is a control in every design."""
    return not any(design.seeks_best for design in study.designs)


def arm_name(study: Study, arm: int) -> str:
    if study.arm_names:
        return study.arm_names[arm]
    return "control" if arm == 0 and has_control(study) else f"arm {arm}"


def size_label(scenario: Scenario, search: SizeSearch | None) -> str:
    return f"n for {percent(search.power)} power" if search else f"n = {scenario.n}"


def scenario_label(scenario: Scenario, search: SizeSearch | None = None) -> str:
    """Its name, its rates as the user gave them, and its size or the search for one."""
    return f"{scenario.series_label}, {size_label(scenario, search)}"


def scenario_phrase(study: Study, scenario: Scenario) -> str:
    """All but its name and size: "success rates of 0.3 on control and 0.5 on arm 1"."""
    outcome, rates = ("failure" if scenario.failure else "success"), scenario.failure
    rates = rates or scenario.success
    if len(set(rates)) == 1:
        arms = "both arms" if scenario.arms == 2 else f"all {scenario.arms} arms"
        parts = [f"a {outcome} rate of {show(rates[0])} on {arms}"]
    else:
        each = (f"{show(rate)} on {arm_name(study, arm)}" for arm, rate in enumerate(rates))
        parts = [f"{outcome} rates of {listing(each)}"]
    if scenario.drift:
        way = "rising" if (scenario.drift > 0) == (outcome == "success") else "falling"
        parts.append(f"{way} by {show(abs(scenario.drift))} during the trial")
    if scenario.delay:
        parts.append(f"outcomes known {counted(scenario.delay, 'patient')} later")
    return ", ".join(parts)


def missingness_label(rates: Rates) -> str:
    """For a column or a legend. Rates that differ by arm are in the arms' order: 0% / 30%."""
    on_success, on_failure = (
        " / ".join(map(percent, each if len(set(each)) > 1 else each[:1])) for each in rates
    )
    if rates[0] != rates[1]:
        return f"{on_success} of successes, {on_failure} of failures"
    return on_success if any(rates[0]) else "none"


def missingness_phrase(study: Study, rates: Rates) -> str:
    """To follow "with": "30% of outcomes missing on arm 1"."""
    by_arm = list(zip(*rates, strict=True))
    if len(set(by_arm)) == 1:
        return f"{_lost(*by_arm[0])} missing" if any(by_arm[0]) else "no missing outcomes"
    (first, name), *others = [(p, arm_name(study, k)) for k, p in enumerate(by_arm) if any(p)]
    opening = f"{_lost(*first)} missing on {name}"
    if rates[0] == rates[1]:
        return listing([opening, *(f"{percent(pair[0])} on {name}" for pair, name in others)])
    return ", ".join([opening, *(f"{_lost(*pair)} on {name}" for pair, name in others)])


def _lost(on_success: float, on_failure: float) -> str:
    if on_success == on_failure:
        return f"{percent(on_success)} of outcomes"
    kinds = {"successes": on_success, "failures": on_failure}
    return listing(f"{percent(rate)} of {kind}" for kind, rate in kinds.items() if rate)


def imputation_phrase(imputation: Imputation) -> str:
    """To follow "with"."""
    return "no imputation" if imputation.method == "none" else f"imputation '{imputation.label}'"


def analysis_sentence(study: Study) -> str:
    """The test, its level and its critical value, and what it makes of missing outcomes."""
    sentences = []
    if not all(design.seeks_best for design in study.designs):
        sentences += [_test(study), _critical_value(study)]
    if not has_control(study):
        who = "A design with no control picks" if sentences else "There is no control. Trials pick"
        bounds = "the design's own bounds"
        if study.analyses[0].calibrate:
            bounds = f"bounds calibrated to a type I error of {percent(study.analyses[0].alpha)}"
        elif study.analyses[0].critical_value is not None:
            bounds = (
                f"bounds rescaled to end at z = {format_bound(study.analyses[0].critical_value)}"
            )
        sentences.append(f"{who} an arm by its posterior probability of being best, with {bounds}.")
    if study.missingness != [0.0]:
        sentences.append(_MISSING[study.analyses[0].missing or "exclude"])
    return " ".join(sentences)


def _test(study: Study) -> str:
    analysis = study.analyses[0]
    many = any(scenario.arms > 2 for scenario in study.scenarios)
    sides = "two-sided" if analysis.alternative == "two_sided" else "one-sided"
    test, aim = _TESTS[analysis.test], _AIMS[analysis.alternative]
    if all(scenario.failure for scenario in study.scenarios):
        aim = _AIMS_FOR_HARM.get(analysis.alternative, aim)
    if analysis.periods:
        test += f" over {counted(analysis.periods, 'period')}"
    if analysis.margin:
        aim = f"for non-inferiority with a margin of {show(analysis.margin)}"
    arms = "Each experimental arm" if many else "The experimental arm"
    control = study.arm_names[0] if study.arm_names else "the control"
    scope = " for the whole trial" if many else ""
    return (
        f"{arms} is compared with {control} by a {sides} {test} {aim}, at alpha = "
        f"{percent(analysis.alpha)}{scope}."
    )


def _critical_value(study: Study) -> str:
    analysis = study.analyses[0]
    if analysis.calibrate:
        nulls = "its null"
        if analysis.null_success:
            rates = listing(map(show, analysis.null_success), most=5)
            nulls = f"nulls with a control success rate of {rates}, and taking the worst"
        return f"Each design's critical value is calibrated by simulating {nulls}."
    if analysis.critical_value is not None:
        return f"The critical value is set to z = {format_bound(analysis.critical_value)}."
    bounded = [bool(d.stopping and d.stopping.efficacy) for d in study.designs]
    if all(bounded):
        bounds = (d.stopping.efficacy for d in study.designs if d.stopping)
        written = any(bound and not bound.spending for bound in bounds)
        caveat = " Those given as a z or a probability take no account of alpha." if written else ""
        return f"Each design has its own efficacy bounds.{caveat}"
    counts = sorted({scenario.arms for scenario in study.scenarios})
    values = listing(
        format_bound(analysis.nominal_critical_value(arms))
        + (f" with {arms} arms" if len(counts) > 1 else "")
        for arms in counts
    )
    shared = " (Bonferroni)" if counts[-1] > 2 else ""
    unless = ", unless a design has efficacy bounds of its own" if any(bounded) else ""
    return f"The critical value is the nominal z = {values}{shared}{unless}."


def error_sentence(study: Study) -> str:
    """How to read the numbers in a table."""
    return (
        f"Each number is a mean over {counted(study.replications, 'simulated trial')}, with its "
        "Monte Carlo standard error in brackets (in points, for a percentage) unless that is 0."
    )
