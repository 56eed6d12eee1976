"""Where the trials of a design with looks end."""

import math
from collections.abc import Iterator
from itertools import cycle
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
from trialbandit.report.presenting.measures import CellJson, Cells
from trialbandit.report.presenting.slices import index_of
from trialbandit.study.results.cell import Look, called

_ENDINGS = {"efficacy": COLOURS[0], "futility": COLOURS[4], "equivalence": COLOURS[2]}
_UNDECIDED = "#C8C8C8"
_MOST_BARS = 8
FOLLOWED = "Patients followed up"
AFTER_RECRUITMENT = "A look after recruitment has ended is shown at its planned size."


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
    kinds = [kind for kind in _ENDINGS if any(kind in cell["looks"][0] for cell in found)]
    designs = [design.value for design in plan.part.designs]
    # A trial whose arms fill can end undecided at any look, and results do not say at which.
    ends_early = any(design.fills_arms for design in designs)
    names = [called(Look, kind).name for kind in kinds]
    if all(design.seeks_best for design in designs):
        names[0] = "Ends with a winner"
    rest = "ends" if ends_early else "reaches the end"
    rest += " with none of these" if "equivalence" in kinds else " with neither"
    names.append(f"Goes on, or {rest}" if running else rest.capitalize())
    colours = [*(_ENDINGS[kind] for kind in kinds), _UNDECIDED]
    keys: list[Key] = [
        (name, {"color": colour, "linewidth": 7, "solid_capstyle": "butt"})
        for name, colour in zip(names, colours, strict=True)
    ]
    y = "Share of trials so far" if running else "Share of trials"
    canvas = scenarios_by_designs(plan.part, "How trials end, by look", x=FOLLOWED, y=y, keys=keys)
    for (axes, cell), design in zip(panels_with_cells(plan, cells, canvas), cycle(designs)):
        followed = [look["followed"] for look in cell["looks"]]
        shares = np.array(
            [[look[k]["mean"] if k in look else 0 for look in cell["looks"]] for k in kinds]
        )
        if running:
            _running_totals(axes, followed, shares, colours)
        elif design.fills_arms and followed[1:]:
            labels = [*map(str, followed), "any"]
            _bars(axes, labels, np.pad(shares, ((0, 0), (0, 1))), colours, canvas.wide)
        else:
            _bars(axes, list(map(str, followed)), shares, colours, canvas.wide)
        axes.set_yticks([0, 0.5, 1])
        in_percent(axes.yaxis)
    canvas.notes += [basis(plan)]
    if running:
        canvas.notes += ["The shares are of all trials, added up over the looks so far."]
        canvas.notes += own_sizes(found)
    else:
        canvas.notes += ["A bar is the share of all trials that end at that look."]
        if any(design.fills_arms and c["looks"][1:] for c, design in zip(found, cycle(designs))):
            canvas.notes += [
                "Where arms can be full, a trial can end undecided at any look: the last bar has "
                "all of those."
            ]
    if ends_early:
        canvas.notes.append(AFTER_RECRUITMENT)
    return canvas


def _bars(axes: Axes, labels: list[str], shares: Any, colours: list[str], wide: float) -> None:
    room, neither = wide / len(labels), np.zeros(len(labels))
    neither[-1] = max(1 - shares.sum(), 0)
    places, top = range(len(labels)), np.zeros(len(labels))
    for heights, colour in zip([*shares, neither], colours, strict=True):
        axes.bar(places, heights, 0.7, top, color=colour)
        top = top + heights
    for place, share in zip(places, top, strict=True) if room > width_of("100%") else ():
        text = "<1%" if 0 < share < 0.005 else f"{share:.0%}"
        axes.annotate(text, (place, share), (0, 2), textcoords="offset points", ha="center")
    named = places[:: -math.ceil((max(map(width_of, labels)) + 0.06) / room)]
    axes.set_xticks(named, [labels[place] for place in named])
    axes.set_ylim(0, 1.16)
    axes.grid(False, axis="x")


def _running_totals(axes: Axes, followed: list[int], shares: Any, colours: list[str]) -> None:
    # The last step is drawn a little past n, so that the final look has a width.
    edges = [0, *followed, 1.04 * followed[-1]]
    totals = np.cumsum(np.cumsum(np.pad(shares, ((0, 0), (1, 0))), axis=1), axis=0)
    layers = zip([np.ones(len(edges) - 1), *totals[::-1]], reversed(colours), strict=True)
    for top, colour in layers:
        axes.stairs(top, edges, fill=True, color=colour, linewidth=0)
    axes.set(xlim=(0, edges[-1]), ylim=(0, 1))
