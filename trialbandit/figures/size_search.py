"""The sizes that a search tried, and the one that it found."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from trialbandit.figures.canvas import Canvas
from trialbandit.figures.layouts import label_first_column_only, shared_settings
from trialbandit.figures.plans import FigurePlan
from trialbandit.figures.scales import Z_95, in_percent
from trialbandit.figures.style import COLOURS, REFERENCE
from trialbandit.presenting.measures import POWER, CellJson, Cells
from trialbandit.presenting.numbers import percent
from trialbandit.presenting.slices import even_parts

_TRIED: dict[str, Any] = {"color": COLOURS[0], "marker": "o", "markersize": 3, "linestyle": ""}
_FOUND = COLOURS[1]


def search(plan: FigurePlan, cells: Cells) -> Canvas:
    part = plan.part
    [scenario] = part.scenarios
    assert scenario.search
    found, target = [cells[index] for index in plan.indices()], percent(scenario.search.power)
    rows = even_parts([design.label for design in part.designs], 4 if len(found) > 9 else 3)
    canvas = Canvas(
        f"The sample size for {target} power",
        rows,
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
    low, high = min(sizes) / 1.15, max(sizes) * 1.15
    for axes, cell in zip((axes for row in canvas.panels for axes in row), found, strict=True):
        _draw(axes, cell)
        if high > 5 * low:
            axes.set_xscale("log")
            roomy = canvas.wide / np.log10(high / low) > 1.1
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if roomy else (1,)))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        axes.set(xlim=(low, high), ylim=(0, 1.03))
        in_percent(axes.yaxis)
    label_first_column_only(canvas)
    canvas.notes += [
        f"The scenario is '{scenario.value.series_label}'{shared_settings(plan)}.",
        "Bars, and the band around the n found, are 95% Monte Carlo intervals; sizes far from the "
        "answer get few trials.",
        *["The panels share one scale."] * (len(found) > 1),
        *["The axis of n is logarithmic."] * (high > 5 * low),
    ]
    return canvas


def _draw(axes: Axes, cell: CellJson) -> None:
    result, n = cell["search"], cell["scenario"]["n"]
    sizes, powers, errors = (
        [t[key] or 0 for t in result["tried"]] for key in ("n", "power", "mcse")
    )
    axes.errorbar(sizes, powers, Z_95 * np.array(errors), linewidth=1, **_TRIED)
    axes.axhline(result["power"], **REFERENCE)
    text = f"not reached\nby n = {n}"
    if result["reached"]:
        text = f"n = {n}\n({result['n_low']} to {result['n_high']})"
        axes.axvline(n, color=_FOUND, linewidth=1, zorder=1)
        axes.axvspan(result["n_low"], result["n_high"], color=_FOUND, alpha=0.25, linewidth=0)
    # Power rises with n, which leaves the lower right free unless it stays low.
    height = 0.05 if powers[-1] > 0.35 else 0.45
    paper = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(0.97, height, text, ha="right", va="bottom", transform=axes.transAxes, bbox=paper)
