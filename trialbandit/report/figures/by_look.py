"""Where the trials of a design with looks end."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.layouts import (
    basis,
    scenarios_by_designs,
)
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.scales import in_percent
from trialbandit.report.figures.style import COLOURS, Key, width_of
from trialbandit.report.presenting.bounds import BoundKey
from trialbandit.report.presenting.measures import CellJson, Cells
from trialbandit.report.presenting.slices import index_of
from trialbandit.study.results.cell import Look, called

KINDS: tuple[BoundKey, ...] = ("efficacy", "futility")
_ENDINGS = {
    called(Look, "efficacy").name: COLOURS[0],
    called(Look, "futility").name: COLOURS[4],
    "Reaches the end with neither": "#C8C8C8",
}
_MOST_BARS = 8
FOLLOWED = "Patients followed up"


def panels_with_cells(
    plan: FigurePlan, cells: Cells, canvas: Canvas
) -> Iterator[tuple[Axes, CellJson]]:
    axes = (axes for row in canvas.panels for axes in row)
    return zip(axes, (cells[index_of(*row)] for row in plan.part.combinations()), strict=True)


def own_sizes(found: list[CellJson]) -> list[str]:
    differ = len({cell["looks"][-1]["followed"] for cell in found}) > 1
    return ["Each panel runs to its own largest size."] if differ else []


def stopping(plan: FigurePlan, cells: Cells) -> Canvas:
    """Bars for a few looks. Those of many would be too low to see, so they are added up."""
    found = [cells[index] for index in plan.indices()]
    running = max(len(cell["looks"]) for cell in found) > _MOST_BARS
    keys: list[Key] = [
        (name, {"color": colour, "linewidth": 7, "solid_capstyle": "butt"})
        for name, colour in _ENDINGS.items()
    ]
    if all(design.value.seeks_best for design in plan.part.designs):
        keys[0] = "Ends with a winner", keys[0][1]
    if running:
        keys[-1] = "Goes on, or reaches the end with neither", keys[-1][1]
    y = "Share of trials so far" if running else "Share of trials"
    canvas = scenarios_by_designs(plan.part, "How trials end, by look", x=FOLLOWED, y=y, keys=keys)
    for axes, cell in panels_with_cells(plan, cells, canvas):
        followed = [look["followed"] for look in cell["looks"]]
        shares = np.array([[look[kind]["mean"] for look in cell["looks"]] for kind in KINDS])
        if running:
            _running_totals(axes, followed, shares)
        else:
            _bars(axes, followed, shares, canvas.wide / len(followed))
        axes.set_yticks([0, 0.5, 1])
        in_percent(axes.yaxis)
    canvas.notes += [basis(plan)]
    if running:
        canvas.notes += ["The shares are of all trials, added up over the looks so far."]
        canvas.notes += own_sizes(found)
    else:
        canvas.notes += ["A bar is the share of all trials that end at that look."]
    return canvas


def _bars(axes: Axes, followed: list[int], shares: Any, room: float) -> None:
    neither = np.zeros(len(followed))
    neither[-1] = max(1 - shares.sum(), 0)
    places, top = range(len(followed)), np.zeros(len(followed))
    for heights, colour in zip([*shares, neither], _ENDINGS.values(), strict=True):
        axes.bar(places, heights, 0.7, top, color=colour)
        top = top + heights
    for place, share in zip(places, top, strict=True) if room > width_of("100%") else ():
        text = "<1%" if 0 < share < 0.005 else f"{share:.0%}"
        axes.annotate(text, (place, share), (0, 2), textcoords="offset points", ha="center")
    named = places[:: -math.ceil((width_of(str(followed[-1])) + 0.06) / room)]
    axes.set_xticks(named, [str(followed[place]) for place in named])
    axes.set_ylim(0, 1.16)
    axes.grid(False, axis="x")


def _running_totals(axes: Axes, followed: list[int], shares: Any) -> None:
    # The last step is drawn a little past n, so that the final look has a width.
    edges = [0, *followed, 1.04 * followed[-1]]
    totals = np.cumsum(np.cumsum(np.pad(shares, ((0, 0), (1, 0))), axis=1), axis=0)
    layers = zip([np.ones(len(edges) - 1), *totals[::-1]], reversed(_ENDINGS.values()), strict=True)
    for top, colour in layers:
        axes.stairs(top, edges, fill=True, color=colour, linewidth=0)
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1))
