"""The sizes that a search tried, and the one that it found."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from trialbandit.numerics.normal import Z_95
from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.layouts import label_first_column_only, whose_design
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.scales import in_percent
from trialbandit.report.figures.style import COLOURS, REFERENCE
from trialbandit.report.presenting.measures import POWER, CellJson, Cells
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.slices import even_parts

_TRIED: dict[str, Any] = {"color": COLOURS[0], "marker": "o", "markersize": 3, "linestyle": ""}
_FOUND = COLOURS[1]


def search(plan: FigurePlan, cells: Cells) -> Canvas:
    part = plan.part
    [scenario] = part.scenarios
    assert scenario.search
    found, target = [cells[index] for index in plan.indices()], percent(scenario.search.power)
    headings = [_heading(d.label, cell) for d, cell in zip(part.designs, found, strict=True)]
    canvas = Canvas(
        f"The sample size for {target} power",
        even_parts(headings, 4 if len(found) > 9 else 3),
        x="Sample size (n)",
        y=POWER.label(plan.study),
        keys=[
            ("a size tried", _TRIED),
            ("the n found", {"color": _FOUND}),
            (f"the target, {target}", REFERENCE),
        ],
    )
    sizes = [tried["n"] for cell in found for tried in cell["search"]["tried"]]
    sizes += [cell["scenario"]["n"] for cell in found]
    powers = [tried["power"] for cell in found for tried in cell["search"]["tried"]]
    floor = max(min(*powers, scenario.search.power) - 0.1, 0)
    low, high = min(sizes) / 1.15, max(sizes) * 1.15
    for axes, cell in zip((axes for row in canvas.panels for axes in row), found, strict=True):
        _draw(axes, cell)
        if high > 5 * low:
            axes.set_xscale("log")
            roomy = canvas.wide / np.log10(high / low) > 1.1
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if roomy else (1,)))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        axes.set(xlim=(low, high), ylim=(floor, 1.01))
        in_percent(axes.yaxis)
    label_first_column_only(canvas)
    canvas.notes += [
        f"The search is for {whose_design(plan, scenario)}.",
        "Bars, and the band around the n found, are 95% Monte Carlo intervals; sizes far from the "
        "answer get few trials.",
    ]
    if len(found) > 1:
        canvas.notes.append("The panels share one scale.")
    if high > 5 * low:
        canvas.notes.append("The axis of n is logarithmic.")
    return canvas


def _heading(label: str, cell: CellJson) -> str:
    result, n = cell["search"], cell["scenario"]["n"]
    if not result["reached"]:
        return f"{label}: not reached by n = {n}"
    return f"{label}: n = {n} ({result['n_low']}\u00a0to\u00a0{result['n_high']})"


def _draw(axes: Axes, cell: CellJson) -> None:
    result = cell["search"]
    sizes, powers, errors = (
        [tried[key] or 0 for tried in result["tried"]] for key in ("n", "power", "mcse")
    )
    axes.errorbar(sizes, powers, Z_95 * np.array(errors), linewidth=0.8, **_TRIED)
    axes.axhline(result["power"], **REFERENCE)
    if result["reached"]:
        axes.axvline(cell["scenario"]["n"], color=_FOUND, linewidth=1, zorder=1)
        axes.axvspan(result["n_low"], result["n_high"], color=_FOUND, alpha=0.25, linewidth=0)
