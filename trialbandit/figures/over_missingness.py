"""The paper's figures of a metric as missingness grows: lines, and heat maps."""

from dataclasses import replace

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from trialbandit.figures.canvas import COLOURS, INK, LINE_STYLES, Canvas, Key, scenarios_by_designs
from trialbandit.figures.plans import FigurePlan
from trialbandit.presenting.measures import Cells, Measure
from trialbandit.presenting.slices import PATTERNS, Slice, along, index_of

_MOST_LABELLED_SQUARES = 250
# The range is never so narrow that Monte Carlo noise fills it.
_LEAST_RANGE_IN_ERRORS = 20


def lines(plan: FigurePlan, cells: Cells) -> Canvas:
    part, measure = plan.part, plan.measure
    assert measure
    patterns = [
        (pattern, colour, line)
        for pattern, colour in zip(PATTERNS, COLOURS, strict=False)
        if len(line := along(part.missingness, pattern)) > 1
    ]
    methods = list(zip(part.imputation, LINE_STYLES, strict=False))
    keys: list[Key] = [(f"missing: {name}", {"color": colour}) for name, colour, _ in patterns]
    keys += [(f"imputation: {i.label}", {"color": INK, "linestyle": style}) for i, style in methods]
    canvas = scenarios_by_designs(
        part,
        f"{measure.path} against the missingness rate",
        f"{measure.meaning}. Means of {plan.study.replications:,} trials.",
        x="missingness rate",
        y=measure.path,
        keys=keys,
        panel=(1.8, 1.35),
    )
    for scenario, row in zip(part.scenarios, canvas.panels, strict=True):
        noise = _noise(measure, replace(part, scenarios=[scenario]), cells)
        for design, axes in zip(part.designs, row, strict=True):
            for _, colour, line in patterns:
                for imputation, style in methods:
                    found = [cells[index_of(scenario, design, m, imputation)] for _, m in line]
                    rates, means = [rate for rate, _ in line], [measure.of(cell) for cell in found]
                    axes.plot(rates, means, color=colour, linestyle=style)
            axes.set_ylim(_widened(*axes.get_ylim(), noise))
    canvas.share_y_in_rows()
    return canvas


def _noise(measure: Measure, row: Slice, cells: Cells) -> float:
    return float(np.nan_to_num([measure.of(cells[index], "mcse") for index in row.indices()]).max())


def _widened(low: float, high: float, noise: float) -> tuple[float, float]:
    half = max(high - low, _LEAST_RANGE_IN_ERRORS * noise, 1e-6) / 2
    return (low + high) / 2 - half, (low + high) / 2 + half


def heatmap(plan: FigurePlan, cells: Cells) -> Canvas:
    part, measure = plan.part, plan.measure
    assert measure
    imputation = part.imputation[0]
    control, other = (sorted({m.value[0][arm] for m in part.missingness}) for arm in (0, 1))
    values = np.full((len(part.scenarios), len(part.designs), len(other), len(control)), np.nan)
    for row, column in np.ndindex(values.shape[:2]):
        for entry in part.missingness:
            cell = cells[index_of(part.scenarios[row], part.designs[column], entry, imputation)]
            rates = entry.value[0]
            values[row, column, other.index(rates[1]), control.index(rates[0])] = measure.of(cell)

    labelled = values.size <= _MOST_LABELLED_SQUARES and len(control) <= 6
    canvas = scenarios_by_designs(
        part,
        f"{measure.path} over the two arms' missingness",
        f"{measure.meaning}. Means of {plan.study.replications:,} trials; imputation: "
        f"{imputation.label}. Each row has its own colour scale.",
        x="missingness in the control arm",
        y="missingness in the experimental arm",
        panel=(2.4, 2.0) if labelled else (1.6, 1.35),
        right=0.9,
    )
    for row, panels in enumerate(canvas.panels):
        known = values[row][~np.isnan(values[row])]
        low, high = (known.min(), known.max()) if known.size else (0, 1)
        noise = _noise(measure, replace(part, scenarios=[part.scenarios[row]]), cells)
        scale = Normalize(*_widened(low, high, noise))
        for column, axes in enumerate(panels):
            axes.grid(False)
            axes.pcolormesh(values[row, column], norm=scale, cmap="viridis")
            for axis, ticks in ((axes.xaxis, control), (axes.yaxis, other)):
                places = range(0, len(ticks), 1 + (len(ticks) - 1) // 6)
                axis.set_ticks([p + 0.5 for p in places], [f"{ticks[p]:.3g}" for p in places])
            axes.tick_params(labelleft=column == 0, length=0)
            for (y, x), value in np.ndenumerate(values[row, column]) if labelled else []:
                colour = "black" if scale(value) > 0.55 else "white"
                text = (
                    "" if np.isnan(value) else f"{value:.2f}" if abs(value) < 10 else f"{value:.0f}"
                )
                axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", size=7, color=colour)
        (width, height), box = canvas.size, panels[0].get_position()
        bar = canvas.add_axes(width - 0.8, box.y0 * height, 0.12, box.height * height)
        canvas.figure.colorbar(ScalarMappable(scale, "viridis"), cax=bar)
    return canvas
