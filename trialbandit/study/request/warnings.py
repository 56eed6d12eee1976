"""Settings that are valid, but that may not mean what their author thinks."""

from collections.abc import Iterator
from itertools import islice

from pydantic import BaseModel, ConfigDict

from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import show
from trialbandit.study.request.missingness import expand
from trialbandit.study.request.rules import FR, PBR
from trialbandit.study.request.study import Study

_MOST_OF_A_KIND = 5
# A lone look after this many patients or fewer is more likely a number of looks.
_USUAL_MOST_LOOKS = 10

# A pointer and a detail for each place where a check applies.
_Places = Iterator[tuple[str, str]]


class StudyWarning(BaseModel):
    """A setting that may not mean what its author thinks. The study is run as it is written."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    code: str
    """A stable name for the kind of warning."""
    pointer: str
    """A JSON pointer into the study with its defaults filled in, which is a job's `request`."""
    detail: str
    """What the setting does, and what to write instead."""

    def __str__(self) -> str:
        return f"{self.pointer}: {self.detail}"


def warnings_for(study: Study) -> list[StudyWarning]:
    """The gravest kind comes first, and each kind is given for its first few places."""
    checks = {
        "less-with-adaptive-rule": _less_with_adaptive_rule,
        "less-with-failure": _less_with_failure,
        "calibrated-cell-by-cell": _calibrated_cell_by_cell,
        "too-many-periods": _too_many_periods,
        "imputation-not-in-analysis": _imputation_not_in_analysis,
        "block-is-not-permuted": _block_is_not_permuted,
        "burn-in-ignores-ratio": _burn_in_ignores_ratio,
        "look-is-not-a-count": _look_is_not_a_count,
    }
    return [
        StudyWarning(code=code, pointer=pointer, detail=detail)
        for code, check in checks.items()
        for pointer, detail in islice(check(study), _MOST_OF_A_KIND)
    ]


def _analyses(study: Study) -> Iterator[tuple[str, Analysis]]:
    """Each with its pointer."""
    for position, analysis in enumerate(study.analyses):
        yield "".join(f"/{step}" for step in study.analysis_location(position)), analysis


def _testing_for_less(study: Study) -> list[str]:
    return [f"{at}/alternative" for at, one in _analyses(study) if one.alternative == "less"]


def _less_with_adaptive_rule(study: Study) -> _Places:
    # If some scenarios already say that lower is better, it is the others that need the advice.
    outcome = min((scenario.outcome for scenario in study.scenarios), key=lambda o: o.aims_lower)
    if rules := list(dict.fromkeys(design.rule for design in study.designs if design.adapts)):
        effect = f"Under {', '.join(rules)}, allocation still favours the arm with {outcome.more}."
    elif not all(design.stopping_kind.uses_test for design in study.designs):
        effect = f'With "compare": "best", the arm with {outcome.most} still wins.'
    else:
        return
    meaning, remedy = outcome.less
    for pointer in _testing_for_less(study):
        yield pointer, f'"less" tests for {meaning}. {effect} {remedy}'


def _less_with_failure(study: Study) -> _Places:
    """Where a rule adapts, the warning about that says this too."""
    harm = next((s.outcome for s in study.scenarios if s.outcome.aims_lower), None)
    if harm and not any(_less_with_adaptive_rule(study)):
        meaning, remedy = harm.less
        for pointer in _testing_for_less(study):
            yield pointer, f'"less" tests for {meaning}. {remedy}'


def _calibrated_cell_by_cell(study: Study) -> _Places:
    if study.plan or all(design.critical_value is not None for design in study.designs):
        return
    loose = [at for at, one in _analyses(study) if one.calibrate and not one.null_missingness]
    arms = study.scenarios[0].arms
    settings = (rates for entry in study.missingness for rates in expand(entry, arms))
    first = next(settings)
    for pointer in loose if any(rates != first for rates in settings) else []:
        yield (
            f"{pointer}/calibrate",
            "Each missingness setting gets a critical value of its own, but a real trial has one, "
            "and cannot know which setting it will meet. To fix one for each design and try it "
            'against them all, give the study a "plan". To calibrate against the worst of several '
            'settings, list them in the analysis as "null_missingness".',
        )


def _too_many_periods(study: Study) -> _Places:
    """Where n is to be found, only the largest allowed is known."""
    stratified = [(at, one.periods) for at, one in _analyses(study) if one.periods]
    if not stratified or not any(design.stopping_kind.uses_test for design in study.designs):
        return
    n, arms = min(
        (
            (max(map(s.search.largest, study.designs)) if s.search else min(s.sizes), s.arms)
            for s in study.scenarios
        ),
        key=lambda shape: shape[0] / shape[1],
    )
    most = n // (2 * arms)
    for pointer, periods in stratified:
        if periods > most:
            instead = f'Write "periods": {most} or fewer' if most > 1 else "Use another test"
            yield (
                f"{pointer}/periods",
                f"With {periods} period{'s' if periods > 1 else ''} and n = {n}, a period has "
                f"under two patients for each of the {arms} arms. The test only compares arms "
                f"within a period, so it loses power, and may never reject. {instead}.",
            )


def _imputation_not_in_analysis(study: Study) -> _Places:
    if any(analysis.missing is not None for analysis in study.analyses):
        return
    for position, imputation in enumerate(study.imputation):
        if imputation.method in ("failure", "success"):
            told, missing = f"a {imputation.method}", f'"{imputation.method}"'
        elif imputation.method == "value":
            told = missing = show(imputation.value)
        else:
            continue
        yield (
            f"/imputation/{position}",
            f"Only the allocation rule is told that a missing outcome is {told}: tests and "
            f'estimates leave those patients out. To count them there too, write "missing": '
            f'{missing} in the analysis. If you mean to leave them out, write "missing": '
            '"exclude".',
        )


def _block_is_not_permuted(study: Study) -> _Places:
    arms = {scenario.arms for scenario in study.scenarios}
    for position, design in enumerate(study.designs):
        if isinstance(design, FR | PBR) and design.block > 1:
            if isinstance(design, FR):
                effect = "Under FR each patient is still an independent draw."
            else:
                effect = "Under PBR it does not set the size of the blocks."
            yield (
                f"/designs/{position}/block",
                f'"block" is how often an adaptive rule is updated. {effect} '
                + _permuted_blocks(design, arms),
            )


def _permuted_blocks(design: FR | PBR, arms: set[int]) -> str:
    ratio = design.ratio or [1] * min(arms)
    repeats, left_over = divmod(design.block, sum(ratio))
    if len(arms) > 1 or left_over or any(weight % 1 for weight in ratio):
        return (
            'For permuted blocks, write "rule": "PBR" without "block", and as "repeats" the '
            "number of times that a block holds the ratio."
        )
    with_ratio = f', "ratio": {show(ratio)}' if design.ratio else ""
    return (
        f"For permuted blocks of {design.block}, write "
        f'{{"rule": "PBR"{with_ratio}, "repeats": [{show(repeats)}]}}.'
    )


def _burn_in_ignores_ratio(study: Study) -> _Places:
    for position, design in enumerate(study.designs):
        if isinstance(design, FR | PBR) and design.burn_in and len(set(design.ratio or ())) > 1:
            ratio = design.ratio or []
            yield (
                f"/designs/{position}/burn_in",
                f"The burn-in allocates the first {design.burn_in * len(ratio)} patients equally, "
                f"so the trial will not be at {':'.join(map(show, ratio))}. Leave out "
                '"burn_in" to use the ratio from the first patient; PBR keeps to it in each block.',
            )


def _look_is_not_a_count(study: Study) -> _Places:
    largest = max(max(scenario.sizes, default=0) for scenario in study.scenarios)
    for position, design in enumerate(study.designs):
        looks = design.stopping.looks if design.stopping else None
        if not isinstance(looks, list) or len(looks) != 1:
            continue
        if 1 <= looks[0] <= min(_USUAL_MOST_LOOKS, largest / 10):
            yield (
                f"/designs/{position}/stopping/looks",
                f"This is one interim look, after {show(looks[0])} patients, and not a number of "
                "looks. For evenly spaced ones write fractions of n, such as [0.25, 0.5, 0.75], or "
                '{"every": 100}.',
            )
