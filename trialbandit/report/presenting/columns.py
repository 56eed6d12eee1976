"""The columns of each kind of table. Which come first follows from the study."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from trialbandit.report.presenting.bounds import (
    Bound,
    BoundKey,
    format_bounds,
    heading_with_scale,
    scale_of,
)
from trialbandit.report.presenting.measures import (
    SIZE,
    CellJson,
    Measure,
    error_rates,
    sweeps_missingness,
)
from trialbandit.report.presenting.numbers import UNDEFINED, Estimate, format_column
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.report.presenting.slices import Entry, Slice, even_parts
from trialbandit.report.presenting.vocabulary import arm_name, missingness_label, study_terms
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.study import Study
from trialbandit.study.request.trial import Null, Trial
from trialbandit.study.results.cell import Look, called

# With the settings beside them, no more fit in 80 characters.
MOST_NUMBERS = 5
MOST_LOOKS = 12


@dataclass(frozen=True)
class Row:
    """A cell, or one of its arms, or some of its looks."""

    cell: CellJson
    design: Entry[AnyRule]
    arm: int = 0
    looks: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True)
class Column:
    heading: str
    texts: Callable[[list[Row]], list[str]]


@dataclass(frozen=True)
class Layout:
    """A kind of table, for scenarios that differ in n at most."""

    title: str
    numbers: list[Column]
    # The rows that a cell's one row becomes.
    rows: Callable[[Row], list[Row]] = lambda row: [row]
    # What tells one cell's rows apart, if it has several.
    within: Column | None = None
    measures: tuple[Measure, ...] = ()


def _text(heading: str, text: Callable[[Row], str]) -> Column:
    return Column(heading, lambda rows: [text(row) for row in rows])


def _estimates(
    heading: str, is_share: bool, read: Callable[[Row], Estimate], magnitude: int = 0
) -> Column:
    return Column(heading, lambda rows: format_column(list(map(read, rows)), is_share, magnitude))


def of_cell(study: Study, measure: Measure) -> Column:
    return _estimates(
        measure.label(study),
        measure.is_share,
        lambda r: measure.estimate(r.cell),
        measure.magnitude,
    )


def _terms(part: Slice) -> Terms:
    return terms_of(part.scenarios[0].value)


def _of_arm(part: Slice, name: str, arm: int | None = None) -> Column:
    """Of each row's arm, unless one is given."""
    any_arm = Measure(name, 0).in_terms(_terms(part))

    def read(row: Row) -> Estimate:
        return replace(any_arm, arm=row.arm if arm is None else arm).estimate(row.cell)

    return _estimates(any_arm.heading, any_arm.is_share, read, any_arm.magnitude)


def _for_patients(study: Study, part: Slice, names: list[str]) -> list[Column]:
    terms = _terms(part)
    shown = terms.for_patients(names, _has_looks(part))
    return [of_cell(study, Measure(name).in_terms(terms)) for name in shown]


def _by_arm(title: str, study: Study, part: Slice, names: list[str]) -> Layout:
    return Layout(
        title,
        [_of_arm(part, name) for name in names],
        lambda row: [replace(row, arm=arm) for arm in range(part.arms)],
        _text("Arm", lambda row: arm_name(study, row.arm)),
    )


def _has_looks(part: Slice) -> bool:
    return bool(part.stoppings)


def _drops_arms(part: Slice) -> bool:
    return any(stopping.futility for stopping in part.stoppings)


def _arms_differ(part: Slice) -> bool:
    return part.scenarios[0].value.outcome.arms_differ


def size_found(study: Study) -> Column:
    def text(row: Row) -> str:
        n, search = row.cell["scenario"]["n"], row.cell.get("search")
        if not search:
            return str(n)
        if search["reached"]:
            return f"{n} ({search['n_low']}-{search['n_high']})"
        return f"{n} (too few)" if study.plan else f"over {n}"

    return _text("n (95% interval)" if study.plan else "n needed (95% interval)", text)


def _size() -> Column:
    return _text("n", lambda row: str(row.cell["scenario"]["n"]))


def _bounds(name: str, part: Slice, key: BoundKey, read: Callable[[Row], float | None]) -> Column:
    designs = [design.value for design in part.designs]
    if key == "futility":
        designs = [design for design in designs if design.stopping and design.stopping.futility]
    scales = {scale_of(design, key) for design in designs}

    def bound(row: Row) -> Bound:
        z, scale = read(row), scale_of(row.design.value, key)
        final = row.cell["analysis"]["critical_value"]
        error = (row.cell.get("calibration") or {}).get("critical_value_mcse")
        if key == "futility" or z is None or not error:
            return Bound(z, scale)
        # Every efficacy bound keeps its ratio to the final one, and so does its error.
        return Bound(z, scale, error * z / final if final else error)

    return Column(
        heading_with_scale(name, scales),
        lambda rows: format_bounds(list(map(bound, rows)), names_scales=len(scales) > 1),
    )


def critical_value(part: Slice) -> Column:
    return _bounds(
        "Critical value", part, "efficacy", lambda row: row.cell["analysis"]["critical_value"]
    )


def nulls_of(study: Study, part: Slice) -> set[Null]:
    """Those that calibrate a plan's designs."""
    assert study.planned_scenario is not None
    scenario, rates = study.planned_scenario.at_size(1), study.planned_missingness
    calibrated = [d.value for d in part.designs if d.value.critical_value is None]
    return {
        null
        for design in calibrated[:1]
        for analysis in part.analyses
        for null in Trial(scenario, design, rates, study.imputation[0], analysis.value).nulls()
    }


def _null(study: Study, row: Row) -> str:
    if not (calibration := row.cell.get("calibration")):
        return UNDEFINED
    rates = calibration["null_missingness"]
    by_outcome = tuple(rates["on_success"]), tuple(rates["on_failure"])
    terms, level = study_terms(study), calibration["null_success"]
    missing = f"missing {missingness_label(terms, Rates(*by_outcome, rates.get('threshold')))}"
    return missing if level is None else f"{terms.level(level)}; {missing}"


def _once(column: Column) -> Column:
    """Blank in all but the first of a cell's rows."""

    def texts(rows: list[Row]) -> list[str]:
        pairs = zip(column.texts(rows), rows, [None, *rows], strict=False)
        return ["" if above and above.cell is row.cell else text for text, row, above in pairs]

    return replace(column, texts=texts)


def designs(study: Study, part: Slice) -> Layout:
    """A plan's designs as a protocol states them."""
    numbers = [size_found(study) if part.scenarios[0].search else _size(), critical_value(part)]
    if len(nulls_of(study, part)) > 1:
        numbers.append(_text("Null that set it", lambda row: _null(study, row)))
    layout = Layout("The designs as planned", numbers)
    if not _has_looks(part):
        return layout

    def rows(row: Row) -> list[Row]:
        only = {
            "followed": row.cell["scenario"]["n"],
            "efficacy_z": row.cell["analysis"]["critical_value"],
            "futility_z": None,
        }
        return _by_look(row) or [replace(row, looks=(only,))]

    by_look = [_text("Look at", _followed), *_bounds_by_look(part)]
    return replace(layout, numbers=[*map(_once, numbers), *by_look], rows=rows)


def results(study: Study, part: Slice) -> Layout:
    """The answer: n if it was sought, error rates and size, and then what patients get."""
    scenario, analyses = part.scenarios[0], [analysis.value for analysis in part.analyses]
    compared = [design.value for design in part.designs]
    shown = error_rates(study, scenario.value, compared, analyses)
    if _has_looks(part):
        shown.append(SIZE)
    share = ["p_best"] if _arms_differ(part) else ["p_star"]
    if seeks_best := all(design.seeks_best for design in compared):
        # Among equal arms there is neither a best one nor a control to have a share.
        share = ["p_best"] if _arms_differ(part) else []
    outcome = ["ens"]
    if scenario.search or _has_looks(part):
        # A larger trial has more successes, without being better for anyone.
        outcome = ["regret"] if _arms_differ(part) else []
    if sweeps_missingness(study) and not (scenario.search or seeks_best):
        shown.insert(0, Measure("p_star"))
        share, outcome = [], ["ons"]
    columns = [_size() if study.plan else size_found(study)] if scenario.search else []
    columns += [of_cell(study, measure) for measure in shown]
    has_own = any(design.critical_value is not None for design in compared)
    if not study.plan and (has_own or any(analysis.calibrate for analysis in analyses)):
        columns.append(critical_value(part))
    columns += _for_patients(study, part, share + outcome)[: max(MOST_NUMBERS - len(columns), 0)]
    return Layout("Operating characteristics", columns, measures=tuple(shown))


def patients(study: Study, part: Slice) -> Layout | None:
    if not _arms_differ(part):
        return None
    names = ["p_best", "ens", "regret", "inferior_majority"]
    if part.has_missing_outcomes:
        names.insert(2, "ons")
    return Layout("Patient benefit", _for_patients(study, part, names))


def arms(study: Study, part: Slice) -> Layout | None:
    """With one comparison, the other tables say all of this."""
    if part.arms == 2 and not any(design.value.seeks_best for design in part.designs):
        return None
    names = ["allocated", "rejection"]
    if _drops_arms(part):
        names.append("dropped")
    # Where the best arm is sought, an arm is selected exactly when it rejects.
    if any(s.compare == "control" for s in part.stoppings):
        names.append("selected")
    return _by_arm("Results by arm", study, part, names)


def estimation(study: Study, part: Slice) -> Layout:
    title = "Bias and coverage"
    if part.arms > 2:
        return _by_arm(title, study, part, ["bias", "effect_bias", "coverage"])
    columns = []
    for arm in (0, 1):
        bias = _of_arm(part, "bias", arm)
        columns.append(replace(bias, heading=f"{bias.heading}, {arm_name(study, arm)}"))
    return Layout(title, [*columns, _of_arm(part, "effect_bias", 1), _of_arm(part, "coverage", 1)])


def _by_look(row: Row) -> list[Row]:
    *interim, final = row.cell.get("looks") or [None]
    together = even_parts(interim, math.ceil(len(interim) / (MOST_LOOKS - 1)))
    return [replace(row, looks=tuple(some)) for some in [*together, [final]]] if final else []


def _followed(row: Row) -> str:
    ends = dict.fromkeys(look["followed"] for look in (row.looks[0], row.looks[-1]))
    return "-".join(map(str, ends))


def _bounds_by_look(part: Slice) -> list[Column]:
    def column(key: BoundKey) -> Column:
        name = f"{key.capitalize()} bound"
        return _bounds(name, part, key, lambda row: row.looks[-1][f"{key}_z"])

    return [column("efficacy"), column("futility")] if _drops_arms(part) else [column("efficacy")]


def looks(study: Study, part: Slice) -> Layout | None:
    if not _has_looks(part):
        return None

    def ending(key: str) -> Column:
        return _estimates(called(Look, key).name, True, lambda row: _ends_there(row, key))

    numbers = _bounds_by_look(part.with_looks())
    numbers.append(ending("efficacy"))
    if any(s.futility and s.compare == "control" for s in part.stoppings):
        numbers.append(ending("futility"))
    return Layout("Stopping by look", numbers, _by_look, _text("Patients followed up", _followed))


def _ends_there(row: Row, key: str) -> Estimate:
    """A trial ends once, so the share that end at any of some looks is binomial too."""
    share, trials = sum(look[key]["mean"] for look in row.looks), row.cell["replications"]
    variance = max(share * (1 - share), 0) / (trials - 1) if trials > 1 else math.nan
    return Estimate(share, math.sqrt(variance))
