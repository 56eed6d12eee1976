"""A study's scenarios, missing outcomes and methods, in the sentences of a protocol."""

import math
from collections.abc import Iterator

from trialbandit.report.document import decisions_in_words
from trialbandit.report.document.design_in_words import in_brief
from trialbandit.report.presenting.measures import POWER, SIZE, CellJson
from trialbandit.report.presenting.methods import (
    analysis_sentence,
    calibrates,
    planned_truth,
    unplanned_sentence,
)
from trialbandit.report.presenting.notes import effect_sentence
from trialbandit.report.presenting.numbers import format_estimate, percent
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.stopping.kinds import (
    with_control,
)
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    counted,
    has_control,
    listing,
    missingness_phrase,
    only_seeks_best,
    scenario_phrase,
    study_methods,
    study_terms,
)
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import show
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.missingness import Rates, settings_of
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.study import Study

_MOST_NAMED, _MOST_SIZES, _MOST_SETTINGS = 15, 20, 12


def overview(study: Study) -> str:
    designs = listing(map(in_brief, study.designs), _MOST_NAMED)
    what = f"compares {len(study.designs):,} designs" if study.designs[1:] else "examines a design"
    return f"This simulation study {what}: {designs}."


def the_trial(study: Study) -> Iterator[str]:
    counts = sorted({scenario.arms for scenario in study.scenarios})
    names = [arm_name(study, arm) for arm in range(counts[-1])]
    if study.arm_names and has_control(study):
        names[0] += " (the control)"
    yield f"The trial has {' or '.join(map(str, counts))} arms: {listing(names)}."
    yield "Patients arrive one after another, and each is allocated to an arm by the design's rule."
    yield from study_methods(study).outcome()
    if any(scenario.delay for scenario in study.scenarios):
        yield (
            "Where outcomes are known later, neither the rule nor a look can use one until that "
            "many more patients have been allocated. Every patient is followed up in the end."
        )
    yield from dict.fromkeys(terms_of(s).drifting for s in study.scenarios if s.drift)


def scenario_sentence(study: Study, series: ScenarioSeries) -> str:
    truth = scenario_phrase(study, series.at_size(1))
    if study.plan and series.search and series is not study.planned_scenario:
        size = "Each design keeps the n of the plan"
    elif isinstance(search := series.n, SizeSearch):
        limits = sorted({search.largest(design) for design in study.designs})
        size = f"Each design gets the n that gives it {percent(search.power)} power"
        if search.step > 1:
            size += f", in steps of {search.step:,}"
        size += f", from {search.min:,}" if search.min else ","
        size += f" up to {limits[-1]:,}"
        if len(limits) > 1:
            size += " or the limit of its rule"
    else:
        sizes = [str(n) for n in series.sizes]
        if len(sizes) > _MOST_SIZES:
            sizes = [f"{len(sizes):,} sizes from {min(series.sizes)} to {max(series.sizes)}"]
        number = "largest number" if any(design.stopping for design in study.designs) else "number"
        verb = "is in turn" if len(series.sizes) > 1 else "is"
        size = f"The {number} of patients, n, {verb} {listing(sizes)}"
    return f"This assumes {truth}. {size}."


def going_missing(study: Study, settings: list[Rates]) -> Iterator[str]:
    if len(settings) == 1:
        yield f"The trial is simulated with {missingness_phrase(study, settings[0])}."
    elif len(settings) <= _MOST_SETTINGS:
        each = "; ".join(missingness_phrase(study, rates) for rates in settings)
        yield f"The trial is simulated with each of these: {each}."
    else:
        rates = sorted({rate for setting in settings for by_arm in setting for rate in by_arm})
        shares = listing(map(percent, rates))
        if len(rates) > _MOST_SETTINGS:
            shares = f"between {percent(rates[0])} and {percent(rates[-1])}"
        yield (
            f"The trial is simulated with {len(settings):,} patterns of missing outcomes, in which "
            f"the arms' rates are {shares}. The study at the end defines them."
        )
    if any(on_success != on_failure for on_success, on_failure in settings):
        yield study_methods(study).not_at_random
    yield "A patient whose outcome is missing still counts toward n."


def counted_by_the_analysis(study: Study, analysis: Analysis) -> Iterator[str]:
    yield from study_methods(study).counted(analysis)
    yield (
        "This holds for every look, test, estimate and interval, whatever the rule was told. "
        "Outcomes imputed for the rule are never analysed."
    )


def the_plan(study: Study) -> Iterator[str]:
    """What is fixed once for all the combinations, or else found anew in each."""
    searched = any(scenario.search for scenario in study.scenarios)
    calibrated = calibrates(study.designs, study.analyses)
    if not study.plan:
        yield from filter(None, [unplanned_sentence(searched, calibrated)])
        return
    fixed = "n and critical value are" if calibrated else "n is"
    yield f"As in a protocol, each design's {fixed} fixed once, for {planned_truth(study)}."
    several = {"imputation": study.imputation[1:], "analysis": study.analyses[1:]}
    if (searched or calibrated) and (axes := [name for name, more in several.items() if more]):
        yield f"That is done for each {listing(axes)}."
    yield "The design is then run unchanged under every scenario and missingness setting."


def testing(study: Study, analysis: Analysis) -> Iterator[str]:
    yield analysis_sentence(study, [analysis])
    if not only_seeks_best(study):
        yield from study_methods(study).statistic(analysis)
    if gain := analysis.tested_difference:
        terms = study_terms(study)
        yield (
            f"The null hypothesis is that an arm's {terms.noun} is at "
            f"{'most' if gain > 0 else 'least'} {terms.with_unit(show(abs(gain)))} "
            f"{terms.side(gain)} the control's."
        )
    nominal = [d for d in with_control(study.designs) if not d.applied(analysis).rescales]
    if calibrates(study.designs, [analysis]):
        yield from _calibration(study, analysis)
    elif any(design.adapts for design in nominal):
        yield "Nominal critical values and bounds make no allowance for adaptive allocation."


def _calibration(study: Study, analysis: Analysis) -> Iterator[str]:
    first = "the control" if has_control(study) else arm_name(study, 0)
    where = " in the plan's scenario" if study.plan else ""
    null = study_methods(study).null(analysis, first, where)
    yield (
        f"A calibrated critical value is the smallest at which at most {percent(analysis.alpha)} "
        f"of {study.replications:,} separate trials reject, with {null}."
    )
    if entries := analysis.null_missingness:
        counts = sorted({scenario.arms for scenario in study.scenarios})
        settings = [rates for arms in counts for rates in settings_of(entries, arms)]
        each = list(dict.fromkeys(missingness_phrase(study, rates) for rates in settings))
        if len(each) > _MOST_SETTINGS:
            each[_MOST_SETTINGS - 1 :] = ["and the others that the study at the end defines"]
        which = "each of these in turn: " if each[1:] else ""
        yield f"Those trials have {which}{'; '.join(each)}. All else is unchanged."
    elif study.plan:
        yield "Their missingness is the plan's, and all else is unchanged."
    else:
        yield "All else is unchanged, the missingness included."
    if any(design.stopping and design.critical_value is None for design in study.designs):
        yield (
            "With looks, the critical value is the final efficacy bound, and the others keep their "
            "ratio to it on the z scale."
        )


def estimating(study: Study, analysis: Analysis) -> Iterator[str]:
    methods = study_methods(study)
    yield methods.estimate(analysis)
    yield effect_sentence(study, methods.effect_noun)
    yield from methods.interval(analysis)
    if any(design.stopping for design in study.designs):
        yield (
            "Estimates include patients who were still being followed up when the trial stopped, "
            "and make no allowance for stopping."
        )


def simulating(grid: Grid, engine_version: str) -> Iterator[str]:
    study = grid.study
    axes = ["scenario", "design", "missingness", "imputation"]
    if study.analyses[1:]:
        axes.append("analysis")
    yield (
        f"The study has {counted(grid.cells, 'combination')} of {listing(axes)}, and the trial was "
        f"simulated {counted(study.replications, 'time')} under each."
    )
    worst = f"{50 / math.sqrt(study.replications):.2g}"
    error = f"The Monte Carlo standard error of a percentage is at most {worst} points"
    calibrated = calibrates(study.designs, study.analyses)
    if calibrated and study.plan:
        error += (
            ". Every such error is that of the design as it was fixed, and leaves out the error of "
            "a calibrated critical value"
        )
    elif calibrated:
        error += (
            ", except for calibrated rejection rates, whose error includes the critical value's"
        )
    yield f"{error}."
    if any(scenario.search for scenario in study.scenarios):
        yield (
            "A sample size is found where power, as a smooth function of n fitted to the sizes "
            "tried, reaches the target, and is rounded up."
        )
        # Earlier versions trusted the fit.
        if engine_version not in ("1", "2"):
            yield (
                "If power rises in steps, so that this size clearly lacks the power or a smaller "
                "one clearly has it, the step is found by bisection."
            )
        if calibrated:
            yield "Where a critical value is calibrated, every size tried has its own calibration."


def unconfirmed(study: Study) -> Iterator[str]:
    """The study's choices that no outside result covers."""
    yield from study_methods(study).unconfirmed()
    yield from decisions_in_words.unconfirmed(study)


def size_found(cell: CellJson) -> str:
    """To follow a design's label."""
    n, search = cell["scenario"]["n"], cell["search"]
    power = format_estimate(POWER.estimate(cell), is_share=True)
    if not search["reached"]:
        return f"falls short even at n = {n:,}, the largest allowed. Its power there is {power}."
    size = counted(n, "patient")
    if cell["design"].get("stopping"):
        size = f"up to {size}"
        power += f", and its expected size {SIZE.of(cell):,.0f}"
    interval = f"95% Monte Carlo interval {search['n_low']:,} to {search['n_high']:,}"
    return f"needs {size} ({interval}). Its power is then {power}."
