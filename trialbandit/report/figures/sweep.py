"""A metric against a number in which entries differ, or a heat map over two."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from trialbandit.numerics.normal import Z_95
from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.heat import add_colour_bar, paint
from trialbandit.report.figures.layouts import (
    BARS,
    basis,
    definition,
    error_rate,
    joined,
    label_first_column_only,
    largest_error,
    missingness_order,
)
from trialbandit.report.figures.plans import FigurePlan, in_sentence
from trialbandit.report.figures.scales import Scales
from trialbandit.report.figures.style import REFERENCE, Key, design_style, width_of
from trialbandit.report.figures.sweep_parts import SweptSlice, shows_cost
from trialbandit.report.presenting.measures import POWER, SIZE, CellJson, Cells, Measure
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.slices import Entry, even_parts, index_of
from trialbandit.report.presenting.varying import AXES, OUTCOMES, Family
from trialbandit.report.presenting.vocabulary import listing
from trialbandit.study.results.cell import Called

_PREFIXES = {"missingness": "missing: ", "imputation": "imputation: ", "analyses": "analysis: "}
_MOST_MARKS = 16
# A logarithmic axis is for values that span this factor, with most of them near the low end.
_WIDE = 20
# A family from each axis.
Chosen = dict[str, Family]
# A cell's entry on each axis, by its values of the figure's numbers.
Points = dict[tuple[float, ...], dict[str, Entry[Any]]]


class _SizeFound(Measure):
    """A search's n, with its interval as a Monte Carlo error. It is no metric of a cell."""

    is_share = False
    plain_name = "Sample size found (n)"

    def summary(self, cell: CellJson) -> dict[str, Any] | None:
        search = cell.get("search")
        if not search or not search["reached"]:
            return None
        error = (search["n_high"] - search["n_low"]) / 2 / Z_95
        return {"mean": cell["scenario"]["n"], "mcse": error}


_SIZE_FOUND: Measure = _SizeFound("n")


@dataclass(frozen=True)
class _Shown:
    """One metric in one family of scenarios."""

    scenarios: Family
    label: str
    measure: Measure


def sweep(plan: FigurePlan, cells: Cells) -> Canvas:
    part, study = plan.part, plan.study
    assert isinstance(part, SweptSlice)
    labelled = zip(part.families["scenarios"], part.labels(study, "scenarios"), strict=True)
    shown = [
        _Shown(family, label, measure)
        for family, label in labelled
        for measure in _measures(plan, part, family, cells)
    ]
    panels = [(s, one.measure) for one in shown for s in one.scenarios.members.values()]
    together = any(number.axis == "scenarios" for number in part.numbers)
    scales = Scales(plan, cells, panels, together)
    draw = _lines if len(part.numbers) == 1 else _heat_maps
    canvas = draw(plan, part, shown, cells, scales)
    canvas.notes[:0] = [
        *(definition(plan.measure, study) if plan.measure else []),
        basis(plan),
        *_held(plan, part),
    ]
    if sum(map(len, canvas.panels)) > 1:
        canvas.notes.append(scales.note)
    if any(one.measure == _SIZE_FOUND for one in shown) and any(
        "search" in cell and not cell["search"]["reached"] for cell in cells.values()
    ):
        canvas.notes.append("Where the largest n allowed was not enough, none is shown.")
    if not part.families["missingness"][0].numbers:
        canvas.notes += missingness_order(plan)
    return canvas


def _measures(plan: FigurePlan, part: SweptSlice, family: Family, cells: Cells) -> list[Measure]:
    """What a scenario answers, and beside a choice of the trialist's what that choice costs."""
    if plan.measure:
        return [plan.measure]
    scenarios = list(family.members.values())
    rate, weighed = error_rate(plan, scenarios, cells), shows_cost(part.numbers)
    if all(map(plan.target_power, scenarios)) and (weighed or not plan.study.plan):
        answers = [_SIZE_FOUND, rate] if plan.study.plan else [_SIZE_FOUND]
    else:
        answers = [rate]
    if weighed and any(number.paths[0][0] == "stopping" for number in part.numbers):
        answers.append(SIZE)
    elif rate == POWER and any(n.axis in ("designs", "imputation") for n in part.numbers):
        answers.append(Measure("p_best"))
    return answers[:2]


def _held(plan: FigurePlan, part: SweptSlice) -> Iterator[str]:
    """What the entries on a swept axis have in common, if no legend or heading says so."""
    for axis in dict.fromkeys(number.axis for number in part.numbers):
        [label, *others] = part.labels(plan.study, axis)
        if axis == "missingness" and not others and any(map(any, _rest(part))):
            rest = label.removeprefix("otherwise ")
            rates = "rates" if rest == label else "other rates"
            yield f"The {rates} stay fixed: {rest}."
        if axis == "imputation" and not others:
            yield f"The imputation is '{label}'."
        if axis == "analyses" and not others and len(part.analyses) < len(plan.study.analyses):
            yield f"The analyses are those with '{label}'."
    if len(part.families["designs"]) == 1:
        yield f"The design is {part.labels(plan.study, 'designs')[0]}."


def _rest(part: SweptSlice) -> list[list[float]]:
    swept = {path for number in part.numbers for path in number.paths}
    return [
        [rate for arm, rate in enumerate(rates) if (outcome, arm) not in swept]
        for outcome, rates in zip(OUTCOMES, part.missingness[0].value, strict=True)
    ]


def _choices(plan: FigurePlan, part: SweptSlice, axis: str | None) -> list[tuple[str, Chosen]]:
    """An axis's families with their labels. With no axis, one choice of nothing."""
    if axis is None:
        return [("", {})]
    choices = []
    for family, label in zip(part.families[axis], part.labels(plan.study, axis), strict=True):
        prefix = "" if axis == "missingness" and family.numbers else _PREFIXES.get(axis, "")
        choices.append((prefix + label, {axis: family}))
    return choices


def _points(part: SweptSlice, chosen: Chosen) -> Points:
    """A design that does not have the number gives one point, at no value."""
    families = [chosen.get(axis, part.families[axis][0]) for axis in AXES]
    numbers, points = [number for family in families for number in family.numbers], {}
    for members in product(*(family.members.items() for family in families)):
        values = dict(zip(numbers, (v for own, _ in members for v in own), strict=True))
        at = tuple(values[number] for number in part.numbers if number in values)
        points[at] = {axis: entry for axis, (_, entry) in zip(AXES, members, strict=True)}
    return points


def _title(plan: FigurePlan, shown: list[_Shown], link: str, names: list[Called]) -> str:
    numbers = listing(in_sentence(name.name) for name in names)
    return joined((one.measure.label(plan.study) for one in shown), f"{link} {numbers}")


def _written(value: float, name: Called) -> str:
    """Without the noise in a tick's last digits. A mean can be far from zero, and need many."""
    return percent(float(f"{value:z.9g}")) if name.is_share else f"{value:z.13g}"


def _lines(
    plan: FigurePlan, part: SweptSlice, shown: list[_Shown], cells: Cells, scales: Scales
) -> Canvas:
    """A line for each design, and a column for each further setting; or with one design, a line."""
    study, [name] = plan.study, part.names(plan.study)
    by_design = len(part.families["designs"]) > 1 or not part.further_axis
    axis = "designs" if by_design else part.further_axis
    series = [
        (label, chosen, _style(part, axis, place))
        for place, (label, chosen) in enumerate(_choices(plan, part, axis))
    ]
    columns = _choices(plan, part, part.further_axis if by_design else None)
    one_metric = len({one.measure for one in shown}) == 1
    if len(columns) > 1:
        rows = [[(one, chosen) for _, chosen in columns] for one in shown]
        headings = [[label for label, _ in columns]] * len(shown)
    else:
        across = 3 if len(shown) == 3 or (one_metric and len(shown) != 4) else 2
        rows = even_parts([(one, {}) for one in shown], across)
        headings = [[_heading(plan, one, one_metric) for one, _ in row] for row in rows]
    keys: list[Key] = [
        (label + _size(plan, part, chosen, cells), style) for label, chosen, style in series
    ]
    if len(keys) == 1 and not _size(plan, part, {}, cells):
        keys = []
    if marks := _reference_names(shown, scales):
        keys.append(("; ".join(marks), REFERENCE))
    shares_axis = len(columns) > 1 or (one_metric and scales.are_shared)
    canvas = Canvas(
        _title(plan, shown, "against", [name]),
        headings,
        x=name.name,
        y=shown[0].measure.label(study) if one_metric else "",
        row_labels=[_heading(plan, one, one_metric) for one in shown] if columns[1:] else (),
        keys=keys,
        left=0.8 if one_metric else 0.6,
        gap=0.3 if shares_axis else 0.6,
    )
    values = part.values(part.numbers[0])
    is_logarithmic = _is_geometric(values)
    for row, row_axes in zip(rows, canvas.panels, strict=True):
        for (one, column), axes in zip(row, row_axes, strict=True):
            each = [
                (_points(part, {"scenarios": one.scenarios} | column | chosen), style)
                for _, chosen, style in series
            ]
            _draw_lines(axes, one.measure, each, cells)
            _draw_references(axes, one.measure, [points for points, _ in each], scales)
            _mark_values(axes, canvas, values, name, is_logarithmic)
            scales.apply(axes.yaxis, one.scenarios.first, one.measure)
    if shares_axis:
        label_first_column_only(canvas)
    canvas.notes.append(BARS)
    if part.numbers[0].axis == "designs" and not all(f.numbers for f in part.families["designs"]):
        canvas.notes.append("A level line with no marks is a design that was run at one setting.")
    if is_logarithmic:
        canvas.notes.append("The horizontal axis is logarithmic.")
    return canvas


def _size(plan: FigurePlan, part: SweptSlice, chosen: Chosen, cells: Cells) -> str:
    """For a legend: the n that a plan found for a line, if that is one number."""
    if not (plan.study.plan and part.scenarios[0].search):
        return ""
    entries: dict[str, Any] = {axis: list(f.members.values()) for axis, f in chosen.items()}
    sizes = {cells[index]["scenario"]["n"] for index in replace(part, **entries).indices()}
    return f", n = {sizes.pop()}" if len(sizes) == 1 else ""


def _heading(plan: FigurePlan, one: _Shown, one_metric: bool) -> str:
    return one.label if one_metric else f"{one.measure.label(plan.study)} in '{one.label}'"


def _style(part: SweptSlice, axis: str | None, place: int) -> dict[str, Any]:
    """A design keeps its look from the other figures, unless it stands for several."""
    if axis != "designs":
        return design_style(place)
    family = part.families["designs"][place]
    if part.numbers[0].axis != "designs":
        return design_style(family.first.position)
    return design_style(place) | ({} if family.numbers else {"marker": "", "linewidth": 1})


def _draw_lines(
    axes: Axes, measure: Measure, each: list[tuple[Points, dict[str, Any]]], cells: Cells
) -> None:
    drawn = False
    for points, style in each:
        found = (cells[index_of(*entries.values())] for entries in points.values())
        means, errors = np.array([measure.estimate(cell) for cell in found]).T
        reach = Z_95 * np.nan_to_num(errors)
        drawn |= not np.isnan(means).all()
        if () in points:
            axes.axhline(means[0], **style)
            band = means[0] - reach[0], means[0] + reach[0]
            axes.axhspan(*band, color=style["color"], alpha=0.15, linewidth=0)
        else:
            marks: dict[str, Any] = {"markersize": 2} if len(points) > _MOST_MARKS else {}
            axes.errorbar([x for (x,) in points], means, reach, **style | marks)
    if not drawn:
        axes.text(0.5, 0.5, "not defined", ha="center", va="center", transform=axes.transAxes)


def _reference_names(shown: list[_Shown], scales: Scales) -> list[str]:
    names = [
        name
        for one in shown
        for scenario in one.scenarios.members.values()
        for name in scales.references(scenario, one.measure)
    ]
    alphas = {name for name in names if name.startswith("alpha")}
    several = alphas if len(alphas) > 1 else set()
    return list(dict.fromkeys("alpha" if name in several else name for name in names))


def _draw_references(axes: Axes, measure: Measure, each: list[Points], scales: Scales) -> None:
    """Level, unless alpha or the target is itself the number that varies."""
    lines = set()
    for points in each:
        marks = (
            (at, scales.reference(entries["scenarios"], measure, entries["analyses"]))
            for at, entries in points.items()
        )
        lines.add(tuple((at, mark[1]) for at, mark in marks if mark))
    levels = set()
    for line in sorted(lines):
        heights = [height for _, height in line]
        if len(set(heights)) > 1:
            axes.plot([x for (x,), _ in line], heights, **REFERENCE)
        else:
            levels |= set(heights)
    for level in sorted(levels):
        axes.axhline(level, **REFERENCE)


def _is_geometric(values: list[float]) -> bool:
    low, middle, high = values[0], float(np.median(values)), values[-1]
    return 0 < _WIDE * low <= high and middle < high / 3


def _mark_values(
    axes: Axes, canvas: Canvas, values: list[float], name: Called, is_logarithmic: bool
) -> None:
    """Ticks at the values that were run, if there is room for them all."""
    places = np.log(values) if is_logarithmic else np.array(values, float)
    ends = np.array([places[0], places[-1]]) + 0.05 * np.ptp(places) * np.array([-1, 1])
    widest = max(width_of(_written(value, name)) for value in values)
    if is_logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if np.diff(places).min() / np.ptp(ends) * canvas.wide > widest + 0.05:
        axes.set_xticks(values)
    elif not is_logarithmic:
        whole = all(value % 1 == 0 for value in values) and not name.is_share
        count = min(round(canvas.wide / (widest + 0.2)), 8)
        axes.xaxis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10], integer=whole))
    axes.set_xlim(*(np.exp(ends) if is_logarithmic else ends))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _written(value, name)))


def _heat_maps(
    plan: FigurePlan, part: SweptSlice, shown: list[_Shown], cells: Cells, scales: Scales
) -> Canvas:
    """A row for each metric and scenario, and a column for each design or further setting."""
    names, (xs, ys) = part.names(plan.study), map(part.values, part.numbers)
    several = len(part.families["designs"]) > 1
    columns = _choices(plan, part, "designs" if several else part.further_axis)
    one_metric = len({one.measure for one in shown}) == 1
    canvas = Canvas(
        _title(plan, shown, "over", names),
        [[label for label, _ in columns]] * len(shown),
        x=names[0].name,
        y=names[1].name,
        row_labels=[_heading(plan, one, one_metric) for one in shown],
        right=0.85,
        gap=0.12,
        below=0,
    )
    label_first_column_only(canvas)
    ticks = [[_written(v, name) for v in vs] for name, vs in zip(names, (xs, ys), strict=True)]
    for one, row in zip(shown, canvas.panels, strict=True):
        scale = Normalize(*scales.limits(one.scenarios.first, one.measure))
        for (_, column), axes in zip(columns, row, strict=True):
            values = np.full((len(ys), len(xs)), np.nan)
            for (x, y), entries in _points(part, {"scenarios": one.scenarios} | column).items():
                cell = cells[index_of(*entries.values())]
                values[ys.index(y), xs.index(x)] = one.measure.of(cell)
            paint(axes, canvas, values, ticks[0], ticks[1], one.measure, scale)
        add_colour_bar(canvas, row[-1], row[-1], one.measure, scale)
    for measure in dict.fromkeys(one.measure for one in shown):
        canvas.notes += largest_error(plan, measure, cells, named=not one_metric)
    return canvas
