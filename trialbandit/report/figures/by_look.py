"""Figures of designs with looks: their bounds, and where their trials end."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.layouts import basis, scenarios_by_designs, shared_settings
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.scales import in_percent
from trialbandit.report.figures.style import COLOURS, Key, width_of
from trialbandit.report.presenting.measures import CellJson, Cells
from trialbandit.report.presenting.slices import index_of
from trialbandit.study.results.cell import Look, called

Looks = Sequence[dict[str, Any]]
_KINDS = ("efficacy", "futility")
_ENDINGS = {
    called(Look, "efficacy").name: COLOURS[0],
    called(Look, "futility").name: COLOURS[4],
    "Reaches the end with neither": "#C8C8C8",
}
_MOST_BARS, _MOST_MARKS = 8, 20
# The first bounds of a spending function can be many times the last.
_HIGHEST_Z = 6.0
FOLLOWED = "Patients followed up"


def _panels(plan: FigurePlan, cells: Cells, canvas: Canvas) -> Iterator[tuple[Axes, CellJson]]:
    axes = (axes for row in canvas.panels for axes in row)
    return zip(axes, (cells[index_of(*row)] for row in plan.part.combinations()), strict=True)


def _own_sizes(found: list[CellJson]) -> list[str]:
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
    if running:
        keys[-1] = "Goes on, or reaches the end with neither", keys[-1][1]
    y = "Share of trials so far" if running else "Share of trials"
    canvas = scenarios_by_designs(plan.part, "How trials end, by look", x=FOLLOWED, y=y, keys=keys)
    for axes, cell in _panels(plan, cells, canvas):
        followed = [look["followed"] for look in cell["looks"]]
        shares = np.array([[look[kind]["mean"] for look in cell["looks"]] for kind in _KINDS])
        if running:
            _running_totals(axes, followed, shares)
        else:
            _bars(axes, followed, shares, canvas.wide / len(followed))
        axes.set_yticks([0, 0.5, 1])
        in_percent(axes.yaxis)
    canvas.notes += [basis(plan)]
    if running:
        canvas.notes += ["The shares are of all trials, added up over the looks so far."]
        canvas.notes += _own_sizes(found)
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


def bound_style(kind: str, colour: str | None = None) -> dict[str, Any]:
    efficacy = kind == "efficacy"
    return {
        "color": colour or COLOURS[0 if efficacy else 4],
        "linestyle": "-" if efficacy else "--",
        "marker": "^" if efficacy else "v",
    }


def draw_bounds(axes: Axes, looks: Looks, colour: str | None = None) -> None:
    followed = [look["followed"] for look in looks]
    for kind in _KINDS:
        z = np.array([look[f"{kind}_z"] for look in looks], float)
        # Where looks are many, only a bound with no neighbour needs a mark to be seen.
        gaps = np.pad(np.isnan(z), 1, constant_values=True)
        marked = (gaps[:-2] & gaps[2:]) | (len(looks) <= _MOST_MARKS)
        axes.plot(followed, z, markevery=marked.tolist(), **bound_style(kind, colour))
    axes.set_xlim(0, 1.1 * followed[-1])


def z_range(every: Sequence[Looks], others: Sequence[float] = ()) -> tuple[float, float, bool]:
    """The limits of an axis for these bounds, and whether it leaves any out."""
    z = [
        b for looks in every for look in looks for k in _KINDS if (b := look[f"{k}_z"]) is not None
    ]
    cap = max([_HIGHEST_Z, *(1.3 * (looks[-1]["efficacy_z"] or 0) for looks in every)])
    low, high = max(min([0, *z, *others]), -cap), min(max([2, *z, *others]), cap)
    margin = 0.18 * (high - low)
    return low - margin, high + margin, any(not low - margin < b < high + margin for b in z)


def bounds(plan: FigurePlan, cells: Cells) -> Canvas:
    part, analysis = plan.part, plan.study.analyses[0]
    found = [cells[index] for index in plan.indices()]
    by_cell = analysis.calibrate or any(scenario.search for scenario in part.scenarios)
    kinds = [k for k in _KINDS if k == "efficacy" or any(c["design"]["stopping"][k] for c in found)]
    canvas = scenarios_by_designs(
        part,
        "The bounds at each look",
        () if by_cell else [f"At most {s.value.n:,} patients" for s in part.scenarios],
        x=FOLLOWED,
        y="Statistic (z)",
        high=2.0 if len(part.scenarios) < 3 else 1.4,
        keys=[(f"{kind.capitalize()} bound", bound_style(kind)) for kind in kinds],
    )
    low, high, cut = z_range([cell["looks"] for cell in found])
    for axes, cell in _panels(plan, cells, canvas):
        looks = cell["looks"]
        draw_bounds(axes, looks)
        axes.set_ylim(low, high)
        steps = np.diff([look["followed"] for look in looks]) / looks[-1]["followed"]
        roomy = all(steps * canvas.wide > width_of("−0.000"))
        for look in looks if roomy else looks[-1:]:
            for kind, shift in zip(_KINDS, (6, -13), strict=True):
                if (z := look[f"{kind}_z"]) is not None:
                    at = look["followed"], z
                    axes.annotate(
                        f"{z:z.2f}", at, (0, shift), textcoords="offset points", ha="center"
                    )
    wins = "wins" if all(design.value.seeks_best for design in part.designs) else "rejects"
    canvas.notes += [
        f"An arm {wins} above the efficacy bound"
        + (", and is dropped at or below the futility bound." if len(kinds) > 1 else ".")
    ]
    if by_cell:
        how = "calibrated" if analysis.calibrate else "those at the n found"
        canvas.notes += [f"The efficacy bounds are {how}{shared_settings(plan)}."]
    if analysis.alternative == "two_sided":
        canvas.notes += ["The test is two-sided, so the statistic is the larger of its two tails'."]
    if any(
        s and s.futility and s.futility.difference for s in (d.value.stopping for d in part.designs)
    ):
        canvas.notes += [
            "A futility bound with a difference applies to the statistic for that gain."
        ]
    if cut:
        canvas.notes.append("Some early bounds lie beyond the axis.")
    canvas.notes += _own_sizes(found)
    return canvas
