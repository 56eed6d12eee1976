"""A study's settings in a statistician's words. Metrics' names are in `measures`."""

from collections.abc import Iterable

from trialbandit.report.presenting.numbers import percent
from trialbandit.study.request.fields import difference, show
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.study import Study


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


def only_seeks_best(study: Study) -> bool:
    """Whether no design has a control."""
    return all(design.seeks_best for design in study.designs)


def outcome_word(study: Study) -> str:
    """The outcome that the study gave its rates for."""
    return "failure" if all(scenario.failure for scenario in study.scenarios) else "success"


def rate_as_given(study: Study, success: float) -> str:
    """A success rate as a rate of the `outcome_word`."""
    return show(difference(1, success) if outcome_word(study) == "failure" else success)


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
    rates = rates or scenario.outcome.levels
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
