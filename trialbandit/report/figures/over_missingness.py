"""The paper's figures of a metric as missingness grows: lines, and heat maps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.layouts import (
    basis,
    definition,
    reference_keys,
    scenarios_by_designs,
)
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.scales import Scales, in_percent
from trialbandit.report.figures.style import COLOURS, INK, LINE_STYLES, REFERENCE, Key, width_of
from trialbandit.report.presenting.measures import Cells, Measure
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.slices import PATTERNS, Pattern, along, index_of
from trialbandit.report.presenting.vocabulary import arm_name

# Dashes stand for imputations here.
_REFERENCE: dict[str, Any] = {**REFERENCE, "linestyle": "-", "color": "#888888"}


def _notes(plan: FigurePlan, measure: Measure, cells: Cells, scales: Scales) -> list[str]:
    error = np.nan_to_num([measure.of(cells[index], "mcse") for index in plan.indices()]).max()
    size = f"{100 * error:.2g} points" if measure.is_share else f"{error:.2g}"
    notes = [*definition(measure), basis(plan)]
    if error:
        notes.append(f"No Monte Carlo standard error is above {size}.")
    if len(plan.part.scenarios) * len(plan.part.designs) > 1:
        notes.append(scales.note)
    return notes


def _where(plan: FigurePlan, pattern: Pattern) -> str:
    if pattern == "equal":
        return "missing on all arms"
    if pattern == "experimental only" and plan.part.arms > 2:
        return f"missing on all but {arm_name(plan.study, 0)}"
    return f"missing on {arm_name(plan.study, int(pattern == 'experimental only'))} only"


def lines(plan: FigurePlan, cells: Cells) -> Canvas:
    part, measure = plan.part, plan.measure
    assert measure
    patterns = [
        (pattern, colour, line)
        for pattern, colour in zip(PATTERNS, COLOURS, strict=False)
        if len(line := along(part.missingness, pattern)) > 1
    ]
    methods = list(zip(part.imputation, LINE_STYLES, strict=False))
    panels = [(scenario, measure) for scenario in part.scenarios]
    scales = Scales(plan, cells, panels)
    keys: list[Key] = [(_where(plan, name), {"color": colour}) for name, colour, _ in patterns]
    if len(methods) > 1:
        keys += [(f"imputation: {i.label}", {"color": INK, "linestyle": s}) for i, s in methods]
    canvas = scenarios_by_designs(
        part,
        f"{measure.label(plan.study)} against the missingness rate",
        x="Share of outcomes missing",
        y=measure.label(plan.study),
        keys=keys + [(name, _REFERENCE) for name, _ in reference_keys(scales, panels)],
        below=0,
    )
    for scenario, row in zip(part.scenarios, canvas.panels, strict=True):
        for design, axes in zip(part.designs, row, strict=True):
            for _, colour, line in patterns:
                for imputation, style in methods:
                    found = [cells[index_of(scenario, design, m, imputation)] for _, m in line]
                    rates, means = [rate for rate, _ in line], [measure.of(cell) for cell in found]
                    axes.plot(rates, means, color=colour, linestyle=style)
            if reference := scales.reference(scenario, measure):
                axes.axhline(reference[1], zorder=1, **_REFERENCE)
            highest = max(line[-1][0] for *_, line in patterns)
            axes.set_xlim(-0.04 * highest, 1.04 * highest)
            scales.apply(axes.yaxis, scenario, measure)
            in_percent(axes.xaxis)
    canvas.notes += _notes(plan, measure, cells, scales)
    return canvas


def heatmap(plan: FigurePlan, cells: Cells) -> Canvas:
    part, measure, study = plan.part, plan.measure, plan.study
    assert measure
    control, other = (sorted({m.value[0][arm] for m in part.missingness}) for arm in (0, 1))
    scales = Scales(plan, cells, [(scenario, measure) for scenario in part.scenarios])
    canvas = scenarios_by_designs(
        part,
        f"{measure.label(study)} over the two arms' missingness",
        x=f"Share of outcomes missing on {arm_name(study, 0)}",
        y=f"Share missing on {arm_name(study, 1)}",
        right=0.85,
        gap=0.12,
        below=0,
    )
    for scenario, row in zip(part.scenarios, canvas.panels, strict=True):
        scale = Normalize(*scales.limits(scenario, measure))
        for design, axes in zip(part.designs, row, strict=True):
            values = np.full((len(other), len(control)), np.nan)
            for entry in part.missingness:
                cell, rates = (
                    cells[index_of(scenario, design, entry, part.imputation[0])],
                    entry.value[0],
                )
                values[other.index(rates[1]), control.index(rates[0])] = measure.of(cell)
            axes.grid(False)
            axes.tick_params(length=0)
            axes.pcolormesh(values, norm=scale, cmap="viridis")
            sides = (axes.xaxis, control, canvas.wide / 0.4), (axes.yaxis, other, canvas.high / 0.2)
            for axis, ticks, room in sides:
                places = range(0, len(ticks), int(np.ceil(len(ticks) / round(room + 0.3))))
                axis.set_ticks(
                    [p + 0.5 for p in places], [percent(round(ticks[p], 3)) for p in places]
                )
            _write_values(axes, canvas, values, measure, scale)
        if not scales.are_shared or row is canvas.panels[0]:
            last = canvas.panels[-1] if scales.are_shared else row
            bar = canvas.add_beside(row[-1], last[-1], 0.12)
            bar.figure.colorbar(ScalarMappable(scale, "viridis"), cax=bar)
            if measure.is_share:
                in_percent(bar.yaxis)
    canvas.notes += _notes(plan, measure, cells, scales)
    return canvas


def _write_values(
    axes: Axes, canvas: Canvas, values: NDArray[np.float64], measure: Measure, scale: Normalize
) -> None:
    """In the squares, if they have room."""
    factor, unit = (100, "%") if measure.is_share else (1, "")
    low, high = factor * np.array([scale.vmin, scale.vmax])
    # Enough places to tell apart a twentieth of the scale.
    places = max(-int(np.floor(np.log10((high - low) / 20))), 0)
    room = canvas.wide / values.shape[1] - 0.03, canvas.high / values.shape[0]
    widest = max(width_of(f"{end:z.{places}f}{unit}") for end in (low, high))
    if widest > room[0] or room[1] < 0.15:
        return
    for (y, x), value in np.ndenumerate(values):
        if not np.isnan(value):
            colour = "black" if scale(value) > 0.55 else "white"
            text = f"{factor * value:z.{places}f}{unit}"
            axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", color=colour)
