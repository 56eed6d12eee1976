"""A study's scenarios, missing outcomes and methods, in the sentences of a protocol."""

import math
from collections.abc import Iterator

from trialbandit.report.document.design_in_words import in_brief
from trialbandit.report.presenting.measures import POWER, SIZE, CellJson
from trialbandit.report.presenting.numbers import format_estimate, percent
from trialbandit.report.presenting.vocabulary import (
    analysis_sentence,
    arm_name,
    counted,
    has_control,
    listing,
    missingness_phrase,
    scenario_phrase,
)
from trialbandit.study.request.analysis import MISSING, Estimator, Interval, Test
from trialbandit.study.request.fields import show
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.imputation import METHODS, Imputation
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.study import Study

_MOST_NAMED, _MOST_SIZES, _MOST_SETTINGS = 15, 20, 12
# Each of these ends a sentence of the report.
TEST_PHRASES: dict[Test, str] = {
    "score": "the z test with a pooled variance",
    "wald": "the z test with each arm's own variance",
    "fisher": "Fisher's exact test. Two-sided, it doubles one tail, unlike the defaults of R and "
    "SciPy, and can have less power",
    "posterior": "the posterior probability of a difference, under the design's prior",
    "stratified": "the Cochran–Mantel–Haenszel test over periods of time, which drift cannot fool",
}
ESTIMATOR_PHRASES: dict[Estimator, str] = {
    "proportion": "the share of an arm's analysed outcomes that are successes",
    "ipw": "the share of an arm's analysed outcomes that are successes, weighting each patient by "
    "one over the probability of their allocation",
}
INTERVAL_PHRASES: dict[Interval, str] = {
    "wald": "the estimate ± 1.96 standard errors",
    "adjusted": "Agresti and Caffo's interval, which adds a success and a failure to each arm",
}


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
    yield (
        "Patients arrive one after another, and each is allocated to an arm by the design's rule. "
        "Each has a binary outcome, a success or a failure."
    )
    if any(scenario.failure for scenario in study.scenarios):
        yield (
            "A failure is the harmful event, such as death, and a success is its absence. Rules "
            "and tests speak of successes, so a higher success rate is a lower failure rate."
        )
    if any(scenario.delay for scenario in study.scenarios):
        yield (
            "Where outcomes are known later, neither the rule nor a look can use one until that "
            "many more patients have been allocated. Every patient is followed up in the end."
        )
    if any(scenario.drift for scenario in study.scenarios):
        yield (
            "Where rates drift, they change in a straight line from the first patient to the last, "
            "and equally on all arms."
        )


def scenario_sentence(study: Study, series: ScenarioSeries) -> str:
    truth = scenario_phrase(study, series.at_size(1))
    if isinstance(search := series.n, SizeSearch):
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
        yield "Where successes and failures are lost unequally, they are missing not at random."
    yield "A patient whose outcome is missing still counts toward n."


def told_to_the_rule(imputation: Imputation) -> str:
    sentences = [METHODS[imputation.method]]
    if imputation.method == "mean_after_first":
        sentences = [
            "The rule is told a draw at the arm's observed success rate, or nothing while the arm "
            "has no observations."
        ]
    if imputation.replace is False:
        sentences = [
            "Until the arm has a few observations, a missing outcome is ignored. Then the rule is "
            "told outcomes that keep to the arm's observed success rate, with no random draw. "
            "This method is trialbandit's own, and unpublished."
        ]
    if imputation.initial is not None:
        sentences.append(f"The initial value is {show(imputation.initial)}.")
    if imputation.after is not None:
        sentences.append(f"Here an arm needs {counted(imputation.after, 'observation')}.")
        sentences.append(
            f"An arm gets at most {5 * imputation.after:,} replacements, which override the rule "
            "and which staff can foresee; FR and PBR never replace."
            if imputation.replace
            else "No patient is replaced."
        )
    return " ".join(sentences)


def counted_by_the_analysis(study: Study) -> Iterator[str]:
    analysis = study.analyses[0]
    yield MISSING[analysis.missing or "exclude"]
    if analysis.missing == "worst_case":
        if analysis.missing_counts_as(0) > 0:
            control, others = "a success", "a failure"
        else:
            control, others = "a failure", "a success"
        yield f"That is {control} on {arm_name(study, 0)}, and {others} on any other arm."
    yield (
        "This holds for every look, test, estimate and interval, whatever the rule was told. "
        "Outcomes imputed for the rule are never analysed."
    )


def testing(study: Study) -> Iterator[str]:
    analysis = study.analyses[0]
    yield analysis_sentence(study)
    if not all(design.seeks_best for design in study.designs):
        test = TEST_PHRASES[analysis.test]
        if analysis.test == "score" and analysis.margin:
            test += "; with a margin, Farrington and Manning's"
        yield f"The statistic, on the z scale, is that of {test}."
    if analysis.margin:
        yield (
            "The null hypothesis is that an arm's success rate is at least "
            f"{show(analysis.margin)} below the control's."
        )
    if analysis.calibrate:
        yield from _calibration(study)
    elif analysis.critical_value is None and any(design.adapts for design in study.designs):
        yield "Nominal critical values and bounds make no allowance for adaptive allocation."


def _calibration(study: Study) -> Iterator[str]:
    analysis = study.analyses[0]
    first = "the control" if has_control(study) else arm_name(study, 0)
    rate = "each of the rates above" if analysis.null_success else f"the rate of {first}"
    null = f"every arm at {rate}"
    if analysis.margin:
        control = rate if analysis.null_success else "its own rate"
        null = f"the control at {control}, the other arms {show(analysis.margin)} below it,"
    yield (
        f"A calibrated critical value is the smallest at which at most {percent(analysis.alpha)} "
        f"of {study.replications:,} separate trials reject, with {null} and all else unchanged."
    )
    if any(design.stopping for design in study.designs):
        yield "With looks it is the final efficacy bound, and the others keep their ratio to it."


def estimating(study: Study) -> Iterator[str]:
    analysis = study.analyses[0]
    yield f"A success rate is estimated by {ESTIMATOR_PHRASES[analysis.estimator]}."
    interval = INTERVAL_PHRASES[analysis.interval]
    yield f"The effect is the difference from {arm_name(study, 0)}. Its 95% interval is {interval}."
    if any(design.stopping for design in study.designs):
        yield (
            "Estimates include patients who were still being followed up when the trial stopped, "
            "and make no allowance for stopping."
        )


def simulating(grid: Grid, engine_version: str) -> Iterator[str]:
    study = grid.study
    yield (
        f"The study has {counted(grid.cells, 'combination')} of scenario, design, missingness and "
        f"imputation, and the trial was simulated {counted(study.replications, 'time')} under each."
    )
    worst = f"{50 / math.sqrt(study.replications):.2g}"
    error = f"The Monte Carlo standard error of a percentage is at most {worst} points"
    if study.analyses[0].calibrate:
        error += (
            ", except for calibrated rejection rates, whose error includes the critical value's"
        )
    yield f"{error}."
    if any(isinstance(scenario.n, SizeSearch) for scenario in study.scenarios):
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
        if study.analyses[0].calibrate:
            yield "Every size tried has its own calibration."


def size_found(cell: CellJson) -> str:
    """To follow a design's label."""
    n, search = cell["scenario"]["n"], cell["search"]
    power = format_estimate(POWER.estimate(cell), is_share=True)
    if not search["reached"]:
        return f"falls short even at n = {n}, the largest allowed. Its power there is {power}."
    size = counted(n, "patient")
    if cell["design"].get("stopping"):
        size = f"up to {size}"
        power += f", and its expected size {format_estimate(SIZE.estimate(cell))}"
    interval = f"95% Monte Carlo interval {search['n_low']:,} to {search['n_high']:,}"
    return f"needs {size} ({interval}). Its power is then {power}."
