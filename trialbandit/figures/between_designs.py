"""Figures that set designs side by side."""

from typing import Any

import numpy as np

from trialbandit.figures.canvas import (
    COLOURS,
    INK,
    Canvas,
    Key,
    column_headings,
    design_style,
    fitted,
    scenarios_by_designs,
)
from trialbandit.figures.plans import FigurePlan, curves
from trialbandit.presenting.measures import Cells, Measure, power_measure
from trialbandit.presenting.slices import Slice, even_parts, index_of
from trialbandit.results.cell import HISTOGRAM_BINS

_Z_95 = 1.96


def _rate_keys(part: Slice) -> list[Key]:
    pairs = zip(part.missingness, COLOURS, strict=False)
    return [
        (f"missing: {entry.label}", {"color": colour, "linewidth": 3}) for entry, colour in pairs
    ]


def _intervals(measure: Measure, found: list[dict[str, Any]]) -> tuple[list[float], list[float]]:
    return [measure.of(c) for c in found], [_Z_95 * measure.of(c, "mcse") for c in found]


def _test(plan: FigurePlan) -> str:
    analysis = plan.study.analysis
    how = "calibrated" if analysis.calibrate else "nominal"
    level = f"{how} alpha {analysis.alpha:g}"
    if analysis.critical_value is not None:
        level = f"critical value {analysis.critical_value:g}"
    return f"{analysis.test} test, {analysis.alternative}, {level}"


def comparison(plan: FigurePlan, cells: Cells) -> Canvas:
    part, measure = plan.part, plan.measure
    assert measure
    marks: list[dict[str, Any]] = [
        {"marker": "o"},
        {"marker": "D", "markerfacecolor": "white", "markersize": 4},
    ]
    methods = list(zip(part.imputation, marks, strict=False))
    series = [
        (rates, imputation, {"color": colour, "linestyle": "", **mark})
        for rates, colour in zip(part.missingness, COLOURS, strict=False)
        for imputation, mark in methods
    ]
    rows = even_parts(part.scenarios, 3)
    labels = [fitted(design.label, 2.2) for design in part.designs]
    tallest = max(label.count("\n") + 1 for label in labels)
    widest = max(len(line) for label in labels for line in label.split("\n"))
    canvas = Canvas(
        f"{measure.path} by design",
        f"{measure.meaning}. Means of {plan.study.replications:,} trials, with 95% Monte Carlo "
        "intervals, which may be narrower than their marks.",
        [[scenario.label for scenario in row] for row in rows],
        x=measure.path,
        y="",
        keys=_rate_keys(part)
        + [(f"imputation: {i.label}", {"color": INK, "linestyle": "", **m}) for i, m in methods],
        panel=(3.0, 0.5 + len(labels) * max(0.25 + 0.035 * len(series), 0.17 * tallest)),
        left=0.4 + 0.075 * widest,
    )
    for scenarios, panels in zip(rows, canvas.panels, strict=True):
        for scenario, axes in zip(scenarios, panels, strict=True):
            for number, (rates, imputation, style) in enumerate(series):
                found = [cells[index_of(scenario, d, rates, imputation)] for d in part.designs]
                means, errors = _intervals(measure, found)
                places = np.arange(len(labels)) + 0.8 * ((number + 0.5) / len(series) - 0.5)
                axes.errorbar(means, places, xerr=errors, **style)
            for place in range(1, len(labels), 2):
                axes.axhspan(place - 0.5, place + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
            axes.set_yticks(range(len(labels)), labels)
            axes.set_ylim(len(labels) - 0.5, -0.5)
            axes.grid(False, axis="y")
            axes.tick_params(axis="y", length=0, labelleft=axes is panels[0])
    return canvas


def distribution(plan: FigurePlan, cells: Cells) -> Canvas:
    part, trials = plan.part, plan.study.replications
    imputation = part.imputation[0]
    canvas = scenarios_by_designs(
        part,
        "The distribution of p_star",
        f"The share of patients not on the control, in {trials:,} trials; imputation: "
        f"{imputation.label}. Two peaks mean that trials lock on to one arm or the other.",
        x="p_star",
        y="share of trials",
        keys=_rate_keys(part),
        panel=(1.8, 1.35),
    )
    edges = np.linspace(0, 1, HISTOGRAM_BINS + 1)
    for scenario, row in zip(part.scenarios, canvas.panels, strict=True):
        for design, axes in zip(part.designs, row, strict=True):
            for rates, colour in zip(part.missingness, COLOURS, strict=False):
                cell = cells[index_of(scenario, design, rates, imputation)]
                shares = np.array(cell["metrics"]["p_star"]["histogram"]) / trials
                axes.stairs(shares, edges, color=colour, linewidth=1.2)
            axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    canvas.share_y_in_rows()
    return canvas


def _by_missingness(
    plan: FigurePlan, title: str, note: str, rows: list[str], **axes: Any
) -> Canvas:
    part = plan.part
    return Canvas(
        title,
        f"{note} {_test(plan).capitalize()}; imputation: {part.imputation[0].label}. Bars are 95% "
        "Monte Carlo intervals.",
        column_headings([f"missing: {entry.label}" for entry in part.missingness], len(rows)),
        row_labels=rows,
        keys=[(design.label, design_style(design.position)) for design in part.designs],
        panel=(2.3, 1.9),
        **axes,
    )


def benefit(plan: FigurePlan, cells: Cells) -> Canvas:
    part = plan.part
    canvas = _by_missingness(
        plan,
        "Patient benefit against power",
        "Higher is better for the trial's patients, and further right for its conclusion.",
        [scenario.label for scenario in part.scenarios],
        x="power",
        y="share on the best arm (p_best)",
    )
    for scenario, row in zip(part.scenarios, canvas.panels, strict=True):
        measure = power_measure(scenario.value, plan.study.analysis)
        assert measure
        for rates, axes in zip(part.missingness, row, strict=True):
            for design in part.designs:
                found = [cells[index_of(scenario, design, rates, part.imputation[0])]]
                x, x_error = _intervals(measure, found)
                y, y_error = _intervals(Measure("p_best"), found)
                axes.errorbar(x, y, y_error, x_error, markersize=6, **design_style(design.position))
        low, high = min(axes.get_xlim()[0] for axes in row), max(axes.get_xlim()[1] for axes in row)
        for axes in row:
            axes.set_xlim(low - 0.02, high + 0.02)
    canvas.share_y_in_rows()
    return canvas


def power(plan: FigurePlan, cells: Cells) -> Canvas:
    part, analysis = plan.part, plan.study.analysis
    series = curves(part.scenarios)
    canvas = _by_missingness(
        plan,
        "Power against sample size",
        "Dashed lines mark 80% and 90%, or alpha where no arm differs as tested.",
        list(series),
        x="patients (n)",
        y="rejection rate",
    )
    for scenarios, row in zip(series.values(), canvas.panels, strict=True):
        measure = power_measure(scenarios[0].value, analysis)
        for rates, axes in zip(part.missingness, row, strict=True):
            for design in part.designs:
                found = [cells[index_of(s, design, rates, part.imputation[0])] for s in scenarios]
                means, errors = _intervals(measure or Measure("rejection"), found)
                sizes = [scenario.value.n for scenario in scenarios]
                axes.errorbar(sizes, means, errors, **design_style(design.position))
            for level in (0.8, 0.9) if measure else (analysis.alpha,):
                axes.axhline(level, color=INK, linestyle="--", linewidth=0.7)
    canvas.share_y_in_rows()
    return canvas
