"""The paper's figures of a metric as missingness grows: lines, and heat maps."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.heat import add_colour_bar, paint
from trialbandit.report.figures.layouts import (
    basis,
    definition,
    largest_error,
    reference_keys,
    scenarios_by_designs,
)
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.scales import Scales, in_percent
from trialbandit.report.figures.style import COLOURS, INK, LINE_STYLES, REFERENCE, Key
from trialbandit.report.presenting.measures import Cells, Measure
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.slices import PATTERNS, Pattern, along, index_of
from trialbandit.report.presenting.vocabulary import arm_name

# Dashes stand for imputations here.
_REFERENCE: dict[str, Any] = {**REFERENCE, "linestyle": "-", "color": "#888888"}


def _notes(plan: FigurePlan, measure: Measure, cells: Cells, scales: Scales) -> list[str]:
    notes = [*definition(measure, plan.study), basis(plan), *largest_error(plan, measure, cells)]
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
    part, measure, [analysis] = plan.part, plan.measure, plan.part.analyses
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
                    found = [
                        cells[index_of(scenario, design, m, imputation, analysis)] for _, m in line
                    ]
                    rates, means = [rate for rate, _ in line], [measure.of(cell) for cell in found]
                    axes.plot(rates, means, color=colour, linestyle=style)
            if reference := scales.reference(scenario, measure, analysis):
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
                cell = cells[index_of(scenario, design, entry, *part.imputation, *part.analyses)]
                rates = entry.value[0]
                values[other.index(rates[1]), control.index(rates[0])] = measure.of(cell)
            xs, ys = ([percent(round(rate, 3)) for rate in side] for side in (control, other))
            paint(axes, canvas, values, xs, ys, measure, scale)
        if not scales.are_shared or row is canvas.panels[0]:
            last = canvas.panels[-1] if scales.are_shared else row
            add_colour_bar(canvas, row[-1], last[-1], measure, scale)
    canvas.notes += _notes(plan, measure, cells, scales)
    return canvas
