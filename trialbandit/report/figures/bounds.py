"""A design's bounds at each look, on the scale that it gave them on."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trialbandit.numerics.normal import NORMAL, Z_95
from trialbandit.report.figures.by_look import FOLLOWED, own_sizes, panels_with_cells
from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.layouts import (
    label_first_column_only,
    shared_settings,
    whose_design,
)
from trialbandit.report.figures.plans import FigurePlan, calibrated
from trialbandit.report.figures.style import COLOURS, width_of
from trialbandit.report.presenting.bounds import Bound, Scale, format_bounds, scale_of
from trialbandit.report.presenting.measures import CellJson, Cells
from trialbandit.report.presenting.slices import even_parts
from trialbandit.study.request.design import Design

Looks = Sequence[dict[str, Any]]
# A probability has its tick where its z would. The first that have room are marked.
_PROBABILITIES = (0.5, 0.99, 0.01, 0.9, 0.1, 0.9999, 0.0001, 0.999, 0.001, 0.99999, 0.00001)
_MOST_MARKS = 20
# The first bounds of a spending function can be many times the last.
_HIGHEST_Z = 6.0
_STYLES: dict[str, dict[str, Any]] = {
    "efficacy": {"color": COLOURS[0], "linestyle": "-", "marker": "^"},
    "futility": {"color": COLOURS[4], "linestyle": "--", "marker": "v"},
    "expected_success": {"color": COLOURS[3], "linestyle": "-.", "marker": "d"},
}
KINDS = tuple(_STYLES)


def bound_style(kind: str, colour: str | None = None) -> dict[str, Any]:
    return _STYLES[kind] | {"color": colour} if colour else _STYLES[kind]


def bound_name(kind: str) -> str:
    return f"{kind.replace('_', '-')} bound"


def _kinds_in(looks: Looks) -> list[str]:
    return [kind for kind in KINDS if f"{kind}_z" in looks[0]]


def draw_bounds(axes: Axes, looks: Looks, colour: str | None = None) -> None:
    followed = [look["followed"] for look in looks]
    for kind in _kinds_in(looks):
        z = np.array([look[f"{kind}_z"] for look in looks], float)
        # Where looks are many, only a bound with no neighbour needs a mark to be seen.
        gaps = np.pad(np.isnan(z), 1, constant_values=True)
        marked = (gaps[:-2] & gaps[2:]) | (len(looks) <= _MOST_MARKS)
        axes.plot(followed, z, markevery=marked.tolist(), **bound_style(kind, colour))
    axes.set_xlim(0, 1.1 * followed[-1])


def z_range(every: Sequence[Looks], others: Sequence[float] = ()) -> tuple[float, float, bool]:
    """The limits of an axis for these bounds, and whether it leaves any out."""
    given = (look.get(f"{kind}_z") for looks in every for look in looks for kind in KINDS)
    z = [bound for bound in given if bound is not None]
    cap = max([_HIGHEST_Z, *(1.3 * (looks[-1]["efficacy_z"] or 0) for looks in every)])
    low, high = max(min([0, *z, *others]), -cap), min(max([2, *z, *others]), cap)
    margin = 0.18 * (high - low)
    return low - margin, high + margin, any(not low - margin < b < high + margin for b in z)


def in_probabilities(design: Design) -> bool:
    """An axis has the scale of the efficacy bounds."""
    return scale_of(design) == "probability"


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


def _write_bounds(axes: Axes, cell: CellJson, design: Design, wide: float) -> None:
    """At every look if there is room, or else the last. One off the axis's scale names its own."""
    looks = cell["looks"]
    closest = np.diff([0, *(look["followed"] for look in looks)]).min() / looks[-1]["followed"]
    scales: dict[str, Scale] = {key: scale_of(design, key) for key in ("efficacy", "futility")}
    for kind in _kinds_in(looks):
        scale, shift = scales.get(kind, "z"), 6 if kind == "efficacy" else -13
        bounds = [Bound(look[f"{kind}_z"], scale) for look in looks]
        texts = format_bounds(bounds, names_scales=scale != scale_of(design))
        roomy = closest * wide > max(map(width_of, texts)) + 0.12
        for look, text in list(zip(looks, texts, strict=True))[0 if roomy else -1 :]:
            if (z := look[f"{kind}_z"]) is not None:
                at = look["followed"], z + _reach(cell, z) if kind == "efficacy" else z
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


def _with_interval(label: str, cell: CellJson, design: Design) -> str:
    """A design's label, with its final bound's interval if that was calibrated."""
    z = cell["looks"][-1]["efficacy_z"]
    if z is None or not (reach := _reach(cell, z)):
        return label
    low, high = format_bounds([Bound(end, scale_of(design)) for end in (z - reach, z + reach)])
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


def other_decisions(designs: Sequence[Design]) -> list[str]:
    """Notes on what a look decides that its efficacy and futility bounds do not show."""
    stoppings = [design.stopping for design in designs if design.stopping]
    notes = []
    if any(stopping.expected_success for stopping in stoppings):
        notes.append("Above the expected-success bound an arm is full: it stops recruiting.")
    if any(design.fills_arms for design in designs):
        notes.append("A full arm is judged once more, by the final look's bounds.")
    if any(stopping.equivalence for stopping in stoppings):
        notes.append("Equivalence goes by a probability of its own, which is not drawn.")
    if any(stopping.keep for stopping in stoppings):
        notes.append("Arms that are not kept at a look are dropped, whatever the bounds.")
    return notes


def bounds(plan: FigurePlan, cells: Cells) -> Canvas:
    part, analysis = plan.part, plan.part.analyses[0].value
    found, designs = [cells[index] for index in plan.indices()], [d.value for d in part.designs]
    kinds = [
        k for k in KINDS if k == "efficacy" or any(c["design"]["stopping"].get(k) for c in found)
    ]
    if plan.study.plan:
        rows = ["As planned, for every scenario and missingness"]
    elif any(calibrated(part)) or any(scenario.search for scenario in part.scenarios):
        rows = [scenario.label for scenario in part.scenarios]
    else:
        rows = [f"At most {scenario.value.n:,} patients" for scenario in part.scenarios]
    headings = [
        _with_interval(design.label, cell, design.value)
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
        keys=[(bound_name(kind).capitalize(), bound_style(kind)) for kind in kinds],
        left=0.95 if any(map(in_probabilities, designs)) else 0.8,
        gap=0.65 if names[1:] else 0.25,
    )
    if len(names) == 1:
        label_first_column_only(canvas)
    efficacy = ((cell, look["efficacy_z"]) for cell in found for look in cell["looks"])
    tops = [z + _reach(cell, z) for cell, z in efficacy if z is not None]
    low, high, cut = z_range([cell["looks"] for cell in found], tops)
    for (axes, cell), design in zip(panels_with_cells(plan, cells, canvas), cycle(designs)):
        draw_bounds(axes, cell["looks"])
        _draw_errors(axes, cell)
        axes.set_ylim(low, high)
        _write_bounds(axes, cell, design, canvas.wide)
        if in_probabilities(design):
            mark_probabilities(axes, canvas.high)
    wins = "wins" if all(design.seeks_best for design in designs) else "rejects"
    canvas.notes += [
        f"An arm {wins} above the efficacy bound"
        + (", and is dropped at or below the futility bound." if "futility" in kinds else ".")
    ]
    canvas.notes += other_decisions(designs)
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
    canvas.notes += own_sizes(found)
    return canvas
