"""The columns of each kind of table. Which come first follows from the study."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trialbandit.report.presenting.measures import (
    SIZE,
    CellJson,
    Measure,
    error_rates,
    sweeps_missingness,
)
from trialbandit.report.presenting.numbers import Estimate, format_bound, format_column
from trialbandit.report.presenting.slices import Slice, even_parts
from trialbandit.report.presenting.vocabulary import arm_name
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Look, called

# With the settings beside them, no more fit in 80 characters.
_MOST_NUMBERS = 5
MOST_LOOKS = 12


@dataclass(frozen=True)
class Row:
    """A cell, or one of its arms, or some of its looks."""

    cell: CellJson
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
    rows: Callable[[CellJson], list[Row]] = lambda cell: [Row(cell)]
    # What tells one cell's rows apart, if it has several.
    within: Column | None = None
    measures: tuple[Measure, ...] = ()


def _text(heading: str, text: Callable[[Row], str]) -> Column:
    return Column(heading, lambda rows: [text(row) for row in rows])


def _estimates(heading: str, is_share: bool, read: Callable[[Row], Estimate]) -> Column:
    return Column(heading, lambda rows: format_column([read(row) for row in rows], is_share))


def _of_cell(study: Study, measure: Measure) -> Column:
    return _estimates(measure.label(study), measure.is_share, lambda r: measure.estimate(r.cell))


def _of_arm(name: str) -> Column:
    any_arm = Measure(name, 0)
    return _estimates(
        any_arm.plain_name, any_arm.is_share, lambda row: Measure(name, row.arm).estimate(row.cell)
    )


def _by_arm(title: str, study: Study, names: list[str]) -> Layout:
    return Layout(
        title,
        [_of_arm(name) for name in names],
        lambda cell: [Row(cell, arm) for arm in range(len(cell["arms"]))],
        _text("Arm", lambda row: arm_name(study, row.arm)),
    )


def _has_looks(part: Slice) -> bool:
    return bool(part.stoppings)


def _drops_arms(part: Slice) -> bool:
    return any(stopping.futility for stopping in part.stoppings)


def _arms_differ(part: Slice) -> bool:
    return len(set(part.scenarios[0].value.success)) > 1


def _size_found(row: Row) -> str:
    n, search = row.cell["scenario"]["n"], row.cell["search"]
    return f"{n} ({search['n_low']}-{search['n_high']})" if search["reached"] else f"over {n}"


def results(study: Study, part: Slice) -> Layout:
    """The answer: n if it was sought, error rates and size, and then what patients get."""
    scenario = part.scenarios[0]
    shown = error_rates(study, scenario.value, [design.value for design in part.designs])
    if _has_looks(part):
        shown.append(SIZE)
    patients = [Measure("p_best" if _arms_differ(part) else "p_star")]
    if not _arms_differ(part) and all(design.value.seeks_best for design in part.designs):
        # There is neither a best arm nor a control to have a share.
        patients = []
    if not (scenario.search or _has_looks(part)):
        patients.append(Measure("ens"))
    elif _arms_differ(part):
        # A larger trial has more successes, without being better for anyone.
        patients.append(Measure("regret"))
    if sweeps_missingness(study) and not scenario.search:
        shown.insert(0, Measure("p_star"))
        patients = [Measure("ons")]
    columns = [_text("n needed (95% interval)", _size_found)] if scenario.search else []
    columns += [_of_cell(study, measure) for measure in shown]
    if study.analyses[0].calibrate:
        columns.append(
            _text("Critical value", lambda r: format_bound(r.cell["analysis"]["critical_value"]))
        )
    columns += [_of_cell(study, measure) for measure in patients[: _MOST_NUMBERS - len(columns)]]
    return Layout("Operating characteristics", columns, measures=tuple(shown))


def patients(study: Study, part: Slice) -> Layout | None:
    if not _arms_differ(part):
        return None
    names = ["p_best", "ens", "regret", "inferior_majority"]
    if part.has_missing_outcomes:
        names.insert(2, "ons")
    return Layout("Patient benefit", [_of_cell(study, Measure(name)) for name in names])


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
    return _by_arm("Results by arm", study, names)


def estimation(study: Study, part: Slice) -> Layout:
    title = "Bias and coverage"
    if part.arms > 2:
        return _by_arm(title, study, ["bias", "effect_bias", "coverage"])
    columns = [_of_cell(study, Measure("bias", arm)) for arm in (0, 1)]
    columns += [_of_arm("effect_bias"), _of_arm("coverage")]
    return Layout(title, columns, lambda cell: [Row(cell, arm=1)])


def looks(study: Study, part: Slice) -> Layout | None:
    if not _has_looks(part):
        return None

    def rows(cell: CellJson) -> list[Row]:
        *interim, final = cell.get("looks") or [None]
        together = even_parts(interim, math.ceil(len(interim) / (MOST_LOOKS - 1)))
        return [Row(cell, looks=tuple(some)) for some in [*together, [final]]] if final else []

    def followed(row: Row) -> str:
        ends = dict.fromkeys(look["followed"] for look in (row.looks[0], row.looks[-1]))
        return "-".join(map(str, ends))

    def bound(key: str) -> Column:
        heading = f"{key.capitalize()} bound (z)"
        return _text(heading, lambda row: format_bound(row.looks[-1][f"{key}_z"]))

    def ending(key: str) -> Column:
        return _estimates(called(Look, key).name, True, lambda row: _ends_there(row, key))

    numbers = [bound("efficacy")]
    if _drops_arms(part):
        numbers.append(bound("futility"))
    numbers.append(ending("efficacy"))
    if any(s.futility and s.compare == "control" for s in part.stoppings):
        numbers.append(ending("futility"))
    return Layout("Stopping by look", numbers, rows, _text("Patients followed up", followed))


def _ends_there(row: Row, key: str) -> Estimate:
    """A trial ends once, so the share that end at any of some looks is binomial too."""
    share, trials = sum(look[key]["mean"] for look in row.looks), row.cell["replications"]
    variance = max(share * (1 - share), 0) / (trials - 1) if trials > 1 else math.nan
    return Estimate(share, math.sqrt(variance))
