"""The columns of each kind of table. Which come first follows from the study."""

import math
from collections.abc import Callable, Iterator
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
    BEST_LEADS,
    SIZE,
    CellJson,
    Measure,
    error_rates,
    other_verdicts,
    sweeps_missingness,
)
from trialbandit.report.presenting.numbers import UNDEFINED, Estimate, format_column
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.report.presenting.slices import Entry, Slice, even_parts
from trialbandit.report.presenting.stopping.kinds import with_control
from trialbandit.report.presenting.vocabulary import arm_name, missingness_label, study_terms
from trialbandit.study.request.fields import show
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.recruitment import Recruitment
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


def _has_futility(part: Slice) -> bool:
    return any(stopping.futility for stopping in part.stoppings)


def _keeps_some(part: Slice) -> bool:
    return any(stopping.keep for stopping in part.stoppings)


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


def _recruitment(part: Slice) -> Iterator[Column]:
    """In patients, at each design's own n."""

    def sizes(row: Row) -> Recruitment:
        return Recruitment.of(row.design.value, part.arms, row.cell["scenario"]["n"])

    if any(design.value.has_late_arms for design in part.designs):
        yield _text("Arms open after", lambda row: " / ".join(map(str, sizes(row).joins)))
    if any(design.value.cap for design in part.designs):
        yield _text("Cap", lambda row: str(sizes(row).cap or "none"))


def _decisions_by_look(part: Slice) -> Iterator[Column]:
    """The bounds that cells do not hold, as they are used as written."""

    def written(row: Row, *key: str) -> Any:
        stopping = row.design.value.stopping
        given = stopping.decisions[key] if stopping else None
        return given[row.cell["looks"].index(row.looks[-1])] if isinstance(given, list) else given

    def equivalence(row: Row) -> str:
        chance = written(row, "equivalence", "probability")
        return show(chance) if chance else "none"

    def kept(row: Row) -> str:
        is_final = row.looks[-1]["followed"] == row.cell["scenario"]["n"]
        return UNDEFINED if is_final else str(written(row, "keep") or "all")

    if part.equates:
        yield _text("Equivalence bound (probability)", equivalence)
    if _keeps_some(part):
        yield _text("Arms kept", kept)


def fitted(measures: list[Measure], others: int) -> list[Measure]:
    """Beside so many other columns. The results by arm have every arm's lead anyway.

    One column more than the most still fits, once the settings have a line of their own.
    """
    has_room = len(measures) + others <= MOST_NUMBERS + 1
    return [measure for measure in measures if has_room or measure != BEST_LEADS]


def designs(study: Study, part: Slice) -> Layout:
    """A plan's designs as a protocol states them."""
    numbers = [size_found(study) if part.scenarios[0].search else _size(), critical_value(part)]
    if len(nulls_of(study, part)) > 1:
        numbers.append(_text("Null that set it", lambda row: _null(study, row)))
    numbers += _recruitment(part)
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

    by_look = [_text("Look at", _followed), *_bounds_by_look(part), *_decisions_by_look(part)]
    return replace(layout, numbers=[*map(_once, numbers), *by_look], rows=rows)


def results(study: Study, part: Slice) -> Layout:
    """The answer: n if it was sought, error rates and size, and then what patients get."""
    scenario, analyses = part.scenarios[0], [analysis.value for analysis in part.analyses]
    compared = [design.value for design in part.designs]
    shown = error_rates(study, scenario.value, compared, analyses)
    shown += other_verdicts([scenario.value], compared)
    if _has_looks(part):
        shown.append(SIZE)
    controlled = with_control(compared)
    # Equal arms have no best one, and only with a control is there an experimental share.
    share = ["p_best"] if _arms_differ(part) else ["p_star"] if controlled else []
    outcome = ["ens"]
    if scenario.search or _has_looks(part):
        # A larger trial has more successes, without being better for anyone.
        outcome = ["regret"] if _arms_differ(part) else []
    if sweeps_missingness(study) and controlled and not scenario.search:
        shown.insert(0, Measure("p_star"))
        share, outcome = [], ["ons"]
    columns = [_size() if study.plan else size_found(study)] if scenario.search else []
    has_own = any(design.critical_value is not None for design in compared)
    is_found = not study.plan and (has_own or any(analysis.calibrate for analysis in analyses))
    last = [critical_value(part)] if is_found else []
    shown = fitted(shown, len(columns) + len(last))
    columns += [*(of_cell(study, measure) for measure in shown), *last]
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
    """With one comparison, the other tables say all of this but how often the arm fills."""
    compared = [design.value for design in part.designs]
    has_several = any(len(design.tested_arms(part.arms)) > 1 for design in compared)
    fills = any(design.fills_arms for design in compared)
    if not (has_several or fills):
        return None
    applies = {
        "allocated": True,
        "rejection": True,
        "dropped": _has_futility(part) or _keeps_some(part),
        "equivalent": part.equates,
        "full": fills,
        # With no control, an arm is selected exactly when it rejects.
        "selected": has_several and any(d.stopping for d in with_control(compared)),
        "leader": any(design.stopping_kind.has_leader for design in compared),
    }
    names = [name for name, is_shown in applies.items() if is_shown]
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

    def expected_success(rows: list[Row]) -> list[str]:
        return format_bounds([Bound(row.looks[-1].get("expected_success_z"), "z") for row in rows])

    found = [column("efficacy")]
    if _has_futility(part):
        found.append(column("futility"))
    if part.expects_success:
        found.append(Column("Expected success bound (z)", expected_success))
    return found


def looks(study: Study, part: Slice) -> Layout | None:
    if not _has_looks(part):
        return None

    def ending(key: str) -> Column:
        return _estimates(called(Look, key).name, True, lambda row: _ends_there(row, key))

    numbers = _bounds_by_look(part.with_looks())
    numbers.append(ending("efficacy"))
    if any(s.futility and not s.kind.lone_arm_wins for s in part.stoppings):
        numbers.append(ending("futility"))
    if part.equates:
        numbers.append(ending("equivalence"))
    if part.expects_success:
        numbers.append(ending("expected_success"))
    return Layout("Stopping by look", numbers, _by_look, _text("Patients followed up", _followed))


def _ends_there(row: Row, key: str) -> Estimate:
    """A trial ends once, so the share that end at any of some looks is binomial too."""
    if not row.looks[0].get(key):
        return Estimate(math.nan, math.nan)
    share, trials = sum(look[key]["mean"] for look in row.looks), row.cell["replications"]
    variance = max(share * (1 - share), 0) / (trials - 1) if trials > 1 else math.nan
    return Estimate(share, math.sqrt(variance))
