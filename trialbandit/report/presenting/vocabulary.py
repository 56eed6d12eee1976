"""A study's settings in a statistician's words. Metrics' names are in `measures`."""

from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.outcomes.kinds import (
    methods_of,
    terms_of,
    terms_of_study,
)
from trialbandit.report.presenting.outcomes.methods import Methods
from trialbandit.report.presenting.outcomes.terms import ByArm, Terms
from trialbandit.report.presenting.prose import counted as counted
from trialbandit.report.presenting.prose import listing as listing
from trialbandit.report.presenting.stopping.kinds import kinds_among, sentences_of
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.study import Study


def has_control(study: Study) -> bool:
    """Whether arm 0 is a control in every design."""
    return all(sentences_of(design).has_control for design in study.designs)


def only_seeks_best(study: Study) -> bool:
    """Whether no design has a control."""
    return not any(sentences_of(design).has_control for design in study.designs)


def has_one_kind(study: Study) -> bool:
    """Whether all its designs have the same kind of stopping."""
    return len(kinds_among(study.designs)) == 1


def study_terms(study: Study) -> Terms:
    """The words for its outcome that hold in all its scenarios."""
    return terms_of_study(study)


def study_methods(study: Study) -> Methods:
    """The sentences that depend on its outcome."""
    arms = [arm_name(study, arm) for arm in range(max(s.arms for s in study.scenarios))]
    return methods_of(study, arms)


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
    terms = terms_of(scenario)
    parts = [*(_on_arms(study, assumed) for assumed in terms.truth()), *terms.remarks()]
    if scenario.delay:
        parts.append(f"outcomes known {counted(scenario.delay, 'patient')} later")
    return ", ".join(parts)


def _on_arms(study: Study, assumed: ByArm) -> str:
    noun, values = assumed
    if len(set(values)) == 1:
        arms = "both arms" if len(values) == 2 else f"all {len(values)} arms"
        return f"a {noun} of {values[0]} on {arms}"
    each = (f"{value} on {arm_name(study, arm)}" for arm, value in enumerate(values))
    return f"{noun}s of {listing(each)}"


def missingness_label(terms: Terms, rates: Rates) -> str:
    """For a column or a legend. Rates that differ by arm are in the arms' order: 0% / 30%."""
    on_success, on_failure = (
        " / ".join(map(percent, each if len(set(each)) > 1 else each[:1])) for each in rates
    )
    if rates[0] != rates[1]:
        better, worse = terms.halves(rates.threshold)
        return f"{on_success} of {better}, {on_failure} of {worse}"
    return on_success if any(rates[0]) else "none"


def missingness_phrase(study: Study, rates: Rates) -> str:
    """To follow "with": "30% of outcomes missing on arm 1"."""
    by_arm = list(zip(*rates, strict=True))

    def lost(on_success: float, on_failure: float) -> str:
        if on_success == on_failure:
            return f"{percent(on_success)} of outcomes"
        halves = study_terms(study).halves(rates.threshold)
        each = zip((on_success, on_failure), halves, strict=True)
        return listing(f"{percent(rate)} of {half}" for rate, half in each if rate)

    if len(set(by_arm)) == 1:
        return f"{lost(*by_arm[0])} missing" if any(by_arm[0]) else "no missing outcomes"
    (first, name), *others = [(p, arm_name(study, k)) for k, p in enumerate(by_arm) if any(p)]
    opening = f"{lost(*first)} missing on {name}"
    if rates[0] == rates[1]:
        return listing([opening, *(f"{percent(pair[0])} on {name}" for pair, name in others)])
    return ", ".join([opening, *(f"{lost(*pair)} on {name}" for pair, name in others)])


def imputation_phrase(imputation: Imputation) -> str:
    """To follow "with"."""
    return "no imputation" if imputation.method == "none" else f"imputation '{imputation.label}'"
