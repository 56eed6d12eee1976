"""Figures that set designs side by side."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trialbandit.numerics.normal import Z_95
from trialbandit.report.figures.canvas import LINE, Canvas
from trialbandit.report.figures.layouts import (
    BARS,
    basis,
    definition,
    error_rate,
    joined,
    label_first_column_only,
    missingness_order,
    name_points,
    rate_keys,
    reference_keys,
    scenarios_by_designs,
)
from trialbandit.report.figures.plans import FigurePlan, curves
from trialbandit.report.figures.scales import Panel, Scales, in_percent, is_of_an_estimate
from trialbandit.report.figures.style import (
    COLOURS,
    INK,
    REFERENCE,
    Key,
    design_style,
    fitted,
    width_of,
)
from trialbandit.report.presenting.measures import (
    POWER,
    SIZE,
    CellJson,
    Cells,
    Measure,
)
from trialbandit.report.presenting.numbers import Estimate, in_prose
from trialbandit.report.presenting.slices import Entry, Slice, even_parts, index_of
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.results.cell import HISTOGRAM_BINS

_BAND = "#F4F4F4"
# In characters. A longer one would not fit beside its bar.
_LONGEST_NUMBER = 12
_MOST_WIDE_PANELS = 3
_MARKS: list[dict[str, Any]] = [
    {"marker": "o", "linestyle": ""},
    {"marker": "D", "linestyle": "", "markerfacecolor": "white", "markersize": 4},
    {"marker": "^", "linestyle": ""},
    {"marker": "s", "linestyle": "", "markerfacecolor": "white", "markersize": 4},
]


def _intervals(measure: Measure, found: Iterable[CellJson]) -> tuple[Any, Any]:
    means, errors = np.array([measure.estimate(cell) for cell in found]).T
    return means, Z_95 * np.nan_to_num(errors)


def _overview(plan: FigurePlan, scenario: Entry[Scenario], cells: Cells) -> list[Panel]:
    """What the trial concludes, how many patients it takes, and where they go."""
    part = plan.part
    sizes_vary = any(s.search for s in part.scenarios) or bool(part.stoppings)
    allocation = Measure("p_best" if scenario.value.outcome.arms_differ else "p_star")
    rate = error_rate(plan, [scenario], cells)
    shown = [rate, SIZE, allocation] if sizes_vary else [rate, allocation]
    if part.equates:
        shown.insert(1, Measure("equivalence"))
    return [(scenario, measure) for measure in shown]


def _methods(part: Slice) -> list[tuple[str, tuple[Entry[Any], ...], dict[str, Any]]]:
    """Each imputation under each analysis, with its label and its mark."""
    methods: list[tuple[str, tuple[Entry[Any], ...], dict[str, Any]]] = []
    pairs = product(part.imputation, part.analyses)
    for (imputation, analysis), mark, colour in zip(pairs, _MARKS, COLOURS, strict=False):
        words = [f"imputation: {imputation.label}"] if len(part.imputation) > 1 else []
        if len(part.analyses) > 1:
            words.append(f"analysis: {analysis.label}")
        # Colours are for missingness settings, if there are several.
        coloured = len(part.analyses) > 1 and len(part.missingness) == 1
        style = mark | {"color": colour} if coloured else mark
        methods.append(("; ".join(words), (imputation, analysis), style))
    return methods


def comparison(plan: FigurePlan, cells: Cells) -> Canvas:
    """One metric in each scenario, or else a row of the main ones for each."""
    part, study, measure = plan.part, plan.study, plan.measure
    labels = [fitted(design.label, 1.8) for design in part.designs]
    left = 0.25 + max(map(width_of, labels))
    if measure:
        columns = 2 if left > 1.3 else 3
        rows = even_parts([(scenario, measure) for scenario in part.scenarios], columns)
    else:
        rows = [_overview(plan, scenario, cells) for scenario in part.scenarios]
    panels = [panel for row in rows for panel in row]
    scales = Scales(plan, cells, panels)
    methods = _methods(part)
    keys: list[Key] = [(label, {"color": INK, **mark}) for label, _, mark in methods]
    lines = max(label.count("\n") + 1 for label in labels)
    series = len(part.missingness) * len(methods)
    names = (
        [measure.label(study)]
        if measure
        else [
            *(m.label(study) for column in list(zip(*rows, strict=True))[:-1] for _, m in column),
            "Allocation",
        ]
    )
    canvas = Canvas(
        joined(names, "by design and analysis" if len(part.analyses) > 1 else "by design"),
        [[s.label if measure else m.label(study) for s, m in row] for row in rows],
        x=measure.label(study) if measure else "",
        y="",
        row_labels=() if measure else [scenario.label for scenario in part.scenarios],
        keys=rate_keys(part) + (keys if len(keys) > 1 else []) + reference_keys(scales, panels),
        high=0.1 + len(labels) * max(0.18 + 0.028 * series, 0.04 + LINE * lines),
        left=left,
        gap=0.3,
    )
    for row, row_axes in zip(rows, canvas.panels, strict=True):
        for (scenario, shown), axes in zip(row, row_axes, strict=True):
            _dots(axes, replace(plan, part=replace(part, scenarios=[scenario])), shown, cells)
            scales.apply(axes.xaxis, scenario, shown)
            if len(row) > _MOST_WIDE_PANELS:
                _thin_ticks(axes)
            if series == 1:
                found = [cells[i] for i in replace(part, scenarios=[scenario]).indices()]
                _write_means(axes, shown, found)
            for level in scales.references(scenario, shown).values():
                axes.axvline(level, **REFERENCE)
            axes.set_yticks(range(len(labels)), labels)
    label_first_column_only(canvas)
    canvas.notes += definition(measure, study) if measure else []
    canvas.notes += [basis(plan), BARS]
    if len(panels) > 1:
        canvas.notes.append(scales.note)
    canvas.notes += missingness_order(plan)
    return canvas


def _thin_ticks(axes: Axes) -> None:
    """A narrow panel has room for two numbers."""
    low, high = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticks() if low <= tick <= high]
    axes.set_xticks(ticks[:1] + ticks[1:][-1:])


def _dots(axes: Axes, plan: FigurePlan, measure: Measure, cells: Cells) -> None:
    """A band for each design, with a dot for each of its cells in one scenario."""
    part = plan.part
    series = [
        ((rates, *method), {"color": colour, **mark})
        for rates, colour in zip(part.missingness, COLOURS, strict=False)
        for _, method, mark in _methods(part)
    ]
    count, drawn = len(part.designs), False
    for number, (entries, style) in enumerate(series):
        found = (cells[index_of(part.scenarios[0], d, *entries)] for d in part.designs)
        means, errors = _intervals(measure, found)
        places = np.arange(count) + 0.8 * ((number + 0.5) / len(series) - 0.5)
        axes.errorbar(means, places, xerr=errors, **style)
        drawn |= not np.isnan(means).all()
    if not drawn:
        axes.text(0.5, 0.5, "not defined", ha="center", va="center", transform=axes.transAxes)
    for place in range(1, count, 2):
        axes.axhspan(place - 0.5, place + 0.5, color=_BAND, linewidth=0, zorder=0)
    axes.set_ylim(count - 0.5, -0.5)
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)


def _write_means(axes: Axes, measure: Measure, found: list[CellJson]) -> None:
    """Each beside its bar, on the side that has more room."""
    middle = sum(axes.get_xlim()) / 2
    for place, estimate in enumerate(map(measure.estimate, found)):
        # Without an error to go by, a number is rounded to a whole one, which a bias cannot bear.
        if estimate.is_known and (estimate.mcse > 0 or measure.is_share or estimate.mean % 1 == 0):
            if len(text := _written(estimate, measure)) > _LONGEST_NUMBER:
                continue
            side = 1 if estimate.mean < middle else -1
            axes.annotate(
                text,
                (estimate.mean + side * Z_95 * np.nan_to_num(estimate.mcse), place),
                (5 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center_baseline",
                bbox={"facecolor": _BAND if place % 2 else "white", "linewidth": 0, "pad": 0.5},
            )


def _written(estimate: Estimate, measure: Measure) -> str:
    """A count needs one place at most. What is in the outcome's units has those of its error."""
    in_units = measure.terms and measure.terms.has_unit(measure.name)
    if not (estimate.mcse > 0 and (in_units or is_of_an_estimate(measure))):
        return in_prose(estimate, measure.is_share)
    places = -math.floor(math.log10(estimate.mcse) - 0.3)
    return f"{round(estimate.mean, places):z,.15g}"


def distribution(plan: FigurePlan, cells: Cells) -> Canvas:
    part, name = plan.part, Measure("p_star").label(plan.study)
    canvas = scenarios_by_designs(
        part,
        f"{name}, from trial to trial",
        x=name,
        y="Share of trials",
        keys=rate_keys(part),
        below=0,
        gap=0.32,
    )
    edges, highest = np.linspace(0, 1, HISTOGRAM_BINS + 1), 0.0
    for scenario, row in zip(part.scenarios, canvas.panels, strict=True):
        for design, axes in zip(part.designs, row, strict=True):
            for rates, colour in zip(part.missingness, COLOURS, strict=False):
                cell = cells[index_of(scenario, design, rates, *part.imputation, *part.analyses)]
                shares = np.array(cell["metrics"]["p_star"]["histogram"]) / cell["replications"]
                alone = len(part.missingness) == 1
                axes.stairs(shares, edges, color=colour, linewidth=1.1, fill=alone)
                highest = max(highest, shares.max())
    for axes in (axes for row in canvas.panels for axes in row):
        axes.set(xticks=[0, 0.5, 1], xlim=(-0.02, 1.02), ylim=(0, 1.05 * highest))
        in_percent(axes.xaxis)
        in_percent(axes.yaxis)
    canvas.notes += [
        basis(plan),
        "Peaks at both ends would mean that trials lock on to one arm or another.",
        "The panels share one scale.",
        *missingness_order(plan),
    ]
    return canvas


def _by_missingness(
    plan: FigurePlan, title: str, rows: list[str], keys: list[Key], **layout: Any
) -> Canvas:
    settings = plan.part.missingness
    headings = [f"missing: {entry.label}" if len(settings) > 1 else "" for entry in settings]
    high = {1: 2.4 if len(settings) < 3 else 1.8, 2: 1.7}.get(len(rows), 1.25)
    canvas = Canvas(
        title, [headings] * len(rows), row_labels=rows, keys=keys, high=high, gap=0.3, **layout
    )
    label_first_column_only(canvas)
    canvas.notes += [basis(plan), BARS, *missingness_order(plan)]
    return canvas


def benefit(plan: FigurePlan, cells: Cells) -> Canvas:
    """Where each design's n was found for one power, they are told apart by their size."""
    part, best = plan.part, Measure("p_best")
    searched = all(map(plan.target_power, part.scenarios))
    if plan.study.plan:
        searched &= all(m.value == plan.study.planned_missingness for m in part.missingness)
    across = [(s, SIZE if searched else error_rate(plan, [s], cells)) for s in part.scenarios]
    x_scales, y_scales = (
        Scales(plan, cells, across),
        Scales(plan, cells, [(s, best) for s, _ in across]),
    )
    marks: dict[str, dict[str, Any]] = {
        design.label: {**design_style(design.position), "linestyle": ""} for design in part.designs
    }
    name = " or ".join(dict.fromkeys(measure.label(plan.study) for _, measure in across))
    canvas = _by_missingness(
        plan,
        f"Patient benefit against {name[0].lower()}{name[1:]}",
        [scenario.label for scenario in part.scenarios],
        list(marks.items()),
        x=name,
        y=best.label(plan.study),
    )
    for (scenario, measure), row in zip(across, canvas.panels, strict=True):
        for rates, axes in zip(part.missingness, row, strict=True):
            places = {}
            for design in part.designs:
                found = [cells[index_of(scenario, design, rates, *part.imputation, *part.analyses)]]
                (x, x_error), (y, y_error) = _intervals(measure, found), _intervals(best, found)
                axes.errorbar(x, y, y_error, x_error, markersize=6, **marks[design.label])
                places[design.label] = x[0], y[0]
            x_scales.apply(axes.xaxis, scenario, measure)
            y_scales.apply(axes.yaxis, scenario, best)
            if len(row) == 1:
                name_points(canvas, axes, places)
    aim = "left needs fewer patients" if searched else "right is better for its conclusion"
    canvas.notes.insert(0, f"Higher is better for the trial's patients, and further {aim}.")
    if not searched and any(scenario.search for scenario in part.scenarios):
        canvas.notes.insert(1, "Where n was found, the designs differ in size too.")
    if len(part.scenarios) * len(part.missingness) > 1:
        canvas.notes.append(x_scales.note)
    return canvas


def power(plan: FigurePlan, cells: Cells) -> Canvas:
    part, study = plan.part, plan.study
    series = curves(part.scenarios)
    shown = [error_rate(plan, scenarios[:1], cells) for scenarios in series.values()]
    panels = [
        (s, m) for scenarios, m in zip(series.values(), shown, strict=True) for s in scenarios
    ]
    scales, names = Scales(plan, cells, panels), [measure.label(study) for measure in shown]
    mixed = len(set(names)) > 1
    canvas = _by_missingness(
        plan,
        joined(names, "against sample size"),
        [
            f"{name} in {label}" if mixed else label
            for name, label in zip(names, series, strict=True)
        ],
        [(d.label, design_style(d.position)) for d in part.designs]
        + reference_keys(scales, panels),
        x="Sample size (n)",
        y="" if mixed else names[0],
    )
    for scenarios, measure, row in zip(series.values(), shown, canvas.panels, strict=True):
        reference = scales.reference(scenarios[0], measure, *part.analyses)
        for rates, axes in zip(part.missingness, row, strict=True):
            for design in part.designs:
                found = (
                    cells[index_of(s, design, rates, *part.imputation, *part.analyses)]
                    for s in scenarios
                )
                sizes = [scenario.value.n for scenario in scenarios]
                axes.errorbar(sizes, *_intervals(measure, found), **design_style(design.position))
            if reference:
                axes.axhline(reference[1], **REFERENCE)
            for level in () if reference else (0.8, 0.9):
                axes.axhline(level, color=INK, linestyle=":", linewidth=0.8)
            scales.apply(axes.yaxis, scenarios[0], measure)
    if POWER in shown:
        canvas.notes.append("Dotted lines mark a power of 80% and 90%, where those are in range.")
    if len(series) * len(part.missingness) > 1:
        canvas.notes.append(scales.note)
    if len({(curve[0].value.n, curve[-1].value.n) for curve in series.values()}) > 1:
        canvas.notes.append("Each row has its own range of n.")
    return canvas
