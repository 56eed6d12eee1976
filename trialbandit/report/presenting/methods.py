"""How trials are tested, and what fixed their n and critical values, in a few sentences."""

from collections.abc import Sequence

from trialbandit.report.presenting.bounds import critical_value_phrase
from trialbandit.report.presenting.numbers import format_bound, percent
from trialbandit.report.presenting.slices import Slice
from trialbandit.report.presenting.stopping.kinds import (
    with_control,
    without_control,
)
from trialbandit.report.presenting.vocabulary import (
    counted,
    has_control,
    listing,
    missingness_phrase,
    only_seeks_best,
    scenario_phrase,
    study_methods,
    study_terms,
)
from trialbandit.study.request.analysis import Analysis, Multiplicity
from trialbandit.study.request.bounds.levels import nominal_critical_value
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import show
from trialbandit.study.request.missingness import settings_of
from trialbandit.study.request.study import Study

_MOST_NAMED = 5
_ADJUSTMENTS: dict[Multiplicity, str] = {
    "bonferroni": "Bonferroni",
    "dunnett": "Dunnett",
    "none": "not adjusted for multiplicity",
}


def analysis_sentence(study: Study, analyses: Sequence[Analysis] = ()) -> str:
    """The test, its level and its critical value, and what it makes of missing outcomes.

    It covers all of the study's analyses, unless it is given some. What they share is said once.
    """
    analyses = analyses or study.analyses
    said = [_sentences(study, analysis) for analysis in analyses]
    shared = [sentence for sentence in said[0] if all(sentence in own for own in said)]
    if all(own == shared for own in said):
        return " ".join(shared)
    parts = [f"Every analysis: {' '.join(shared)}"] if shared else []
    for analysis, own in zip(analyses[:_MOST_NAMED], said, strict=False):
        if rest := [sentence for sentence in own if sentence not in shared]:
            parts.append(f"Analysis '{analysis.label}': {' '.join(rest)}")
    if others := analyses[_MOST_NAMED:]:
        parts.append(f"The study defines {counted(len(others), 'other')}.")
    return " ".join(parts)


def _sentences(study: Study, analysis: Analysis) -> list[str]:
    sentences = [
        _test(study, analysis),
        _controls(study, analysis),
        _critical_value(study, analysis),
        _spent_level(study, analysis),
        _choice_of_best(study, analysis),
        _own_critical_values(study),
        study_methods(study).analysed(analysis) if study.missingness != [0.0] else "",
    ]
    return list(filter(None, sentences))


def _test(study: Study, analysis: Analysis) -> str:
    if only_seeks_best(study):
        return ""
    many = any(scenario.arms > 2 for scenario in study.scenarios)
    sides = "two-sided" if analysis.alternative == "two_sided" else "one-sided"
    methods, terms = study_methods(study), study_terms(study)
    test, _ = methods.tests[analysis.test]
    aim = "for any difference" if sides == "two-sided" else f"for {methods.aim(analysis)}"
    if analysis.periods:
        test += f" over {counted(analysis.periods, 'period')}"
    if analysis.margin:
        aim = f"for non-inferiority with a margin of {terms.with_unit(show(analysis.margin))}"
    elif analysis.superior_by:
        aim += f" by more than {terms.with_unit(show(analysis.superior_by))}"
    if analysis.test == "posterior":
        aim += f", under {methods.belief(with_control(study.designs))}"
    arms = "Each experimental arm" if many else "The experimental arm"
    control = study.arm_names[0] if study.arm_names else "the control"
    scope = ""
    if many:
        scope = (
            " for each comparison" if analysis.multiplicity == "none" else " for the whole trial"
        )
    return (
        f"{arms} is compared with {control} by a {sides} {test} {aim}, at alpha = "
        f"{percent(analysis.alpha)}{scope}."
    )


def controls_phrase(analysis: Analysis) -> str:
    """Those of an arm that joins or fills."""
    if analysis.controls == "all":
        return "all the controls allocated before it stopped recruiting, concurrent or not"
    return "its concurrent controls (those allocated while it was recruiting)"


def _controls(study: Study, analysis: Analysis) -> str:
    """A lone experimental arm recruits for as long as the control does."""
    staggered = [design.staggers_arms for design in study.designs]
    if not any(staggered) or all(scenario.arms == 2 for scenario in study.scenarios):
        return ""
    opening = "An arm" if all(staggered) else "In a design whose arms join or fill, an arm"
    return f"{opening} is tested against {controls_phrase(analysis)}."


def _critical_value(study: Study, analysis: Analysis) -> str:
    designs = [d for d in with_control(study.designs) if d.critical_value is None]
    if not designs:
        return ""
    if analysis.calibrate:
        nulls = _nulls(study, analysis)
        return f"Each design's critical value is calibrated{_but(study)} by simulating {nulls}."
    if analysis.critical_value is not None:
        value = critical_value_phrase(analysis.critical_value, designs)
        return f"The critical value is set to {value}{_but(study)}".removesuffix(",") + "."
    bounds = [d.stopping.efficacy for d in designs if d.stopping and d.stopping.efficacy]
    if len(bounds) == len(designs):
        caveat = "; those given as a z or a probability take no account of alpha"
        written = any(not bound.spending for bound in bounds)
        return f"Each design has its own efficacy bounds{caveat if written else ''}."
    counts = sorted({scenario.arms for scenario in study.scenarios})
    unless = ", unless a design has efficacy bounds of its own" if bounds else _but(study)
    nominal = [d for d in designs if not (d.stopping and d.stopping.efficacy)]
    shares = {arms: nominal[0].planned_shares(arms) for arms in counts}
    if analysis.multiplicity == "dunnett" and any(
        design.planned_shares(arms) != shares[arms]
        for design in nominal
        for arms in counts
        if arms > 2
    ):
        value = "Dunnett's, for each design's planned shares of the patients"
    else:
        value = "the nominal z = " + listing(
            format_bound(nominal_critical_value(analysis, shares[arms]))
            + (f" with {arms} arms" if len(counts) > 1 else "")
            for arms in counts
        )
        if counts[-1] > 2:
            value += f" ({_ADJUSTMENTS[analysis.multiplicity or 'bonferroni']})"
    return f"The critical value is {value}{unless.removesuffix(',')}."


def _spent_level(study: Study, analysis: Analysis) -> str:
    spends = any(
        design.stopping and design.stopping.spending and not design.applied(analysis).rescales
        for design in study.designs
    )
    if spends and analysis.multiplicity == "dunnett" and any(s.arms > 2 for s in study.scenarios):
        return "Each comparison spends Dunnett's level, which gives the whole trial about alpha."
    return ""


def _but(study: Study) -> str:
    has_own = any(design.critical_value is not None for design in study.designs)
    return ", unless the design gives its own," if has_own else ""


def _nulls(study: Study, analysis: Analysis) -> str:
    nulls = []
    if rates := analysis.null_success:
        whose = "common" if only_seeks_best(study) else "control"
        values = listing((study_terms(study).level(rate) for rate in rates), _MOST_NAMED)
        nulls.append(f"a {whose} {study_terms(study).noun} of {values}")
    count = len(set(rates or [0]))
    if entries := analysis.null_missingness:
        first, *others = settings_of(entries, max(s.arms for s in study.scenarios))
        count *= 1 + len(others)
        several = f"{1 + len(others):,} missingness settings"
        nulls.append(several if others else missingness_phrase(study, first))
    if not nulls:
        return "the null of the plan's scenario" if study.plan else "its null"
    if count == 1:
        return f"a null with {' and '.join(nulls)}"
    return f"nulls with {' and with '.join(nulls)}, and taking the worst"


def _choice_of_best(study: Study, analysis: Analysis) -> str:
    if has_control(study):
        return ""
    seeking = without_control(study.designs)
    who = "A trial" if only_seeks_best(study) else "A design with no control"
    bounds = "the design's own bounds"
    if rescaled := [design for design in seeking if design.critical_value is None]:
        if analysis.calibrate:
            bounds = (
                f"bounds calibrated to a type I error of {percent(analysis.alpha)}{_but(study)} by "
                f"simulating {_nulls(study, analysis)}"
            )
        elif analysis.critical_value is not None:
            value = critical_value_phrase(analysis.critical_value, rescaled)
            bounds = f"bounds rescaled to end at {value}{_but(study)}".removesuffix(",")
    return (
        f"{who} picks an arm by its posterior probability of being best, under "
        f"{study_methods(study).belief(seeking)}, with {bounds}."
    )


def _own_critical_values(study: Study) -> str:
    own = [
        f"{critical_value_phrase(design.critical_value, [design])} for '{design.label}'"
        for design in study.designs
        if design.critical_value is not None
    ]
    return f"The design's own critical value is {listing(own, _MOST_NAMED)}." if own else ""


def calibrates(designs: Sequence[Design], analyses: Sequence[Analysis]) -> bool:
    """Whether some of these analyses finds the critical value of some of these designs."""
    takes_one = any(design.critical_value is None for design in designs)
    return takes_one and any(analysis.calibrate for analysis in analyses)


def planned_truth(study: Study) -> str:
    """What a plan's designs are fixed for, to follow "for"."""
    assert study.planned_scenario is not None
    scenario = study.planned_scenario.at_size(1)
    truth = scenario_phrase(study, scenario)
    if scenario.name != scenario.series_label:
        truth = f"the scenario '{scenario.name}' ({truth})"
    return f"{truth}, with {missingness_phrase(study, study.planned_missingness)}"


def unplanned_sentence(searched: bool, calibrated: bool) -> str:
    """What each cell finds for itself, if anything."""
    found = []
    if searched:
        found.append("n is searched for")
    if calibrated:
        found.append("a critical value is calibrated")
    if not found:
        return ""
    return (
        f"The study has no plan, so where {' or '.join(found)}, each combination of settings has "
        "its own. A real trial would have to fix one beforehand."
    )


def error_sentence(study: Study, shown: Slice | None = None) -> str:
    """How to read the numbers in the tables of a study, or of the part of it that is shown."""
    is_calibrated = calibrates(
        [entry.value for entry in shown.designs] if shown else study.designs,
        [entry.value for entry in shown.analyses] if shown else study.analyses,
    )
    sentence = (
        f"Each result is a mean over {counted(study.replications, 'simulated trial')}, with its "
        "Monte Carlo standard error in brackets (in points, for a percentage) unless that is 0."
    )
    if study.plan and is_calibrated:
        sentence += (
            " That is the error for the design as it was fixed, and leaves out the error of its "
            "calibrated critical value."
        )
    return sentence
