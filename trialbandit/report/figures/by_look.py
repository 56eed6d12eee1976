"""Figures of designs with looks: their bounds, and where their trials end."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trialbandit.numerics.normal import NORMAL, Z_95
from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.layouts import (
    basis,
    label_first_column_only,
    scenarios_by_designs,
    shared_settings,
    whose_design,
)
from trialbandit.report.figures.plans import FigurePlan, calibrated
from trialbandit.report.figures.scales import in_percent
from trialbandit.report.figures.style import COLOURS, Key, width_of
from trialbandit.report.presenting.measures import CellJson, Cells
from trialbandit.report.presenting.slices import even_parts, index_of
from trialbandit.study.request.design import Design
from trialbandit.study.results.cell import Look, called

Looks = Sequence[dict[str, Any]]
_KINDS = ("efficacy", "futility")
_ENDINGS = {
    called(Look, "efficacy").name: COLOURS[0],
    called(Look, "futility").name: COLOURS[4],
    "Reaches the end with neither": "#C8C8C8",
}
# A probability has its tick where its z would. The first that have room are marked.
_PROBABILITIES = (0.5, 0.99, 0.01, 0.9, 0.1, 0.9999, 0.0001, 0.999, 0.001, 0.999999, 0.000001)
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
    if all(design.value.seeks_best for design in plan.part.designs):
        keys[0] = "Ends with a winner", keys[0][1]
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


def in_probabilities(design: Design) -> bool:
    """Whether its bounds were given so. Efficacy decides, if it has both kinds."""
    bound = design.stopping and (design.stopping.efficacy or design.stopping.futility)
    return bool(bound and bound.probability is not None)


def statistic_name(design: Design) -> str:
    if not in_probabilities(design):
        return "Statistic (z)"
    return "Probability of being best" if design.seeks_best else "Statistic as a probability"


def mark_probabilities(axes: Axes, high: float) -> None:
    """Relabel an axis of z, which keeps probabilities near 1 apart."""
    low, top = axes.get_ylim()
    ticks: dict[float, str] = {}
    for probability in _PROBABILITIES:
        z = NORMAL.inv_cdf(probability)
        if low < z < top and all(abs(z - other) / (top - low) * high > 0.18 for other in ticks):
            ticks[z] = f"{probability:f}".rstrip("0")
    axes.set_yticks(list(ticks), list(ticks.values()))


def _bound_text(z: float, as_probability: bool) -> str:
    if not as_probability:
        return f"{z:z.2f}"
    probability = NORMAL.cdf(z)
    # Two digits of the distance from 0 or 1.
    places = 1 - math.floor(math.log10(max(min(probability, 1 - probability), 1e-8)))
    return f"{probability:.{max(places, 3)}f}".rstrip("0").rstrip(".")


def _write_bounds(axes: Axes, cell: CellJson, design: Design, wide: float) -> None:
    """Each in the form that it was given in: at every look if there is room, or else the last."""
    looks = cell["looks"]
    steps = np.diff([look["followed"] for look in looks]) / looks[-1]["followed"]
    roomy = all(steps * wide > width_of("−0.0000"))
    for kind, shift in zip(_KINDS, (6, -13), strict=True):
        bound = getattr(design.stopping, kind)
        as_probability = bound.probability is not None if bound else in_probabilities(design)
        for look in looks if roomy else looks[-1:]:
            if (z := look[f"{kind}_z"]) is not None:
                top = z + _reach(cell, z) if kind == "efficacy" else z
                text, at = _bound_text(z, as_probability), (look["followed"], top)
                axes.annotate(text, at, (0, shift), textcoords="offset points", ha="center")


def _reach(cell: CellJson, z: float) -> float:
    """Half the 95% Monte Carlo interval of an efficacy bound, which is a multiple of the last."""
    error = (cell.get("calibration") or {}).get("critical_value_mcse")
    last = cell["looks"][-1]["efficacy_z"]
    return Z_95 * error * abs(z / last) if error and last else 0.0


def _draw_errors(axes: Axes, cell: CellJson) -> None:
    bounds = [(look["followed"], look["efficacy_z"]) for look in cell["looks"]]
    reaches = [(at, z, _reach(cell, z)) for at, z in bounds if z is not None]
    if any(reach for *_, reach in reaches):
        at, z, reach = np.transpose(reaches)
        if len(at) > 1:
            axes.fill_between(at, z - reach, z + reach, color=COLOURS[0], alpha=0.2, linewidth=0)
        else:
            axes.vlines(at, z - reach, z + reach, color=COLOURS[0], alpha=0.3, linewidth=8)


def _with_interval(label: str, cell: CellJson, as_probability: bool) -> str:
    """A design's label, with its final bound's interval if that was calibrated."""
    z = cell["looks"][-1]["efficacy_z"]
    if z is None or not (reach := _reach(cell, z)):
        return label
    low, high = (_bound_text(end, as_probability) for end in (z - reach, z + reach))
    return f"{label}: final bound {low}\u00a0to\u00a0{high}"


def _origin(plan: FigurePlan, found: list[CellJson]) -> list[str]:
    """Notes on where bounds come from that are not simply as they were written."""
    part, each = plan.part, calibrated(plan.part)
    if not any(each) and not any(scenario.search for scenario in part.scenarios):
        return [f"The analysis is '{part.analyses[0].label}'."] if plan.study.analyses[1:] else []
    how = "calibrated" if any(each) else "those at the n found"
    where = shared_settings(plan)
    if plan.study.plan:
        where = f" for {whose_design(plan, part.scenarios[0])}"
    notes = [f"The efficacy bounds are {how}{where}."]
    if any(each) and not all(each):
        notes.append("A design with a critical value of its own is not calibrated.")
    if any(_reach(cell, 1.0) for cell in found):
        notes.append("Shading, and a range in a heading, are 95% Monte Carlo intervals.")
    if any(cell.get("calibration") and not _reach(cell, 1.0) for cell in found):
        notes.append("Where a calibrated bound has no interval, its Monte Carlo error is unknown.")
    return notes


def bounds(plan: FigurePlan, cells: Cells) -> Canvas:
    part, analysis = plan.part, plan.part.analyses[0].value
    found, designs = [cells[index] for index in plan.indices()], [d.value for d in part.designs]
    kinds = [k for k in _KINDS if k == "efficacy" or any(c["design"]["stopping"][k] for c in found)]
    if plan.study.plan:
        rows = ["As planned, for every scenario and missingness"]
    elif any(calibrated(part)) or any(scenario.search for scenario in part.scenarios):
        rows = [scenario.label for scenario in part.scenarios]
    else:
        rows = [f"At most {scenario.value.n:,} patients" for scenario in part.scenarios]
    headings = [
        _with_interval(design.label, cell, in_probabilities(design.value))
        for (_, design, *_), cell in zip(part.combinations(), found, strict=True)
    ]
    names = list(dict.fromkeys(map(statistic_name, designs)))
    canvas = Canvas(
        "The bounds at each look",
        even_parts(headings, len(designs)),
        x=FOLLOWED,
        y="Statistic, as z or as a probability" if names[1:] else names[0],
        row_labels=rows,
        high=2.0 if len(part.scenarios) < 3 else 1.4,
        keys=[(f"{kind.capitalize()} bound", bound_style(kind)) for kind in kinds],
        left=0.95 if any(map(in_probabilities, designs)) else 0.8,
        gap=0.65 if names[1:] else 0.25,
    )
    if len(names) == 1:
        label_first_column_only(canvas)
    efficacy = ((cell, look["efficacy_z"]) for cell in found for look in cell["looks"])
    tops = [z + _reach(cell, z) for cell, z in efficacy if z is not None]
    low, high, cut = z_range([cell["looks"] for cell in found], tops)
    for (axes, cell), design in zip(_panels(plan, cells, canvas), cycle(designs)):
        draw_bounds(axes, cell["looks"])
        _draw_errors(axes, cell)
        axes.set_ylim(low, high)
        _write_bounds(axes, cell, design, canvas.wide)
        if in_probabilities(design):
            mark_probabilities(axes, canvas.high)
    wins = "wins" if all(design.seeks_best for design in designs) else "rejects"
    canvas.notes += [
        f"An arm {wins} above the efficacy bound"
        + (", and is dropped at or below the futility bound." if len(kinds) > 1 else ".")
    ]
    canvas.notes += _origin(plan, found)
    if any(map(in_probabilities, designs)):
        canvas.notes.append("Probabilities are spaced as their z values are.")
    if analysis.alternative == "two_sided" and not all(design.seeks_best for design in designs):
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
