"""When each arm of a platform trial recruits: as it was planned, and in the simulated trials."""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from trialbandit.report.figures.by_look import own_sizes, panels_with_cells
from trialbandit.report.figures.canvas import LINE, Canvas
from trialbandit.report.figures.layouts import basis, scenarios_by_designs
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.style import COLOURS, INK, LOOK, Key, fitted, width_of
from trialbandit.report.presenting.measures import CellJson, Cells
from trialbandit.report.presenting.vocabulary import arm_name
from trialbandit.study.request.design import Design
from trialbandit.study.request.recruitment import Recruitment

_MOST_MARKED_LOOKS = 20
_MEDIAN: dict[str, Any] = {"linewidth": 7, "solid_capstyle": "butt"}
_RANGE: dict[str, Any] = {"linewidth": 1.1, "marker": "|", "markersize": 5}
_DUE: dict[str, Any] = {"color": INK, "marker": "D", "markerfacecolor": "white", "linestyle": ""}


def recruitment(plan: FigurePlan, cells: Cells) -> Canvas:
    part, found = plan.part, [cells[index] for index in plan.indices()]
    designs = [design.value for design in part.designs]
    names = [fitted(arm_name(plan.study, k), 1.4, lines=2) for k in range(part.arms)]
    has_late_arms = any(design.has_late_arms for design in designs)
    keys: list[Key] = [
        ("simulated: median start to median stop", {"color": INK, **_MEDIAN}),
        ("simulated: early start to late stop", {"color": INK, **_RANGE}),
    ]
    if has_late_arms:
        keys.append(("planned: the arm joins", _DUE))
    if any(map(_look_times, found)):
        keys.append(("planned: an interim look", LOOK))
    canvas = scenarios_by_designs(
        part,
        "When each arm recruits",
        x="Patients allocated to all arms",
        y="",
        keys=keys,
        high=0.1 + part.arms * (0.12 + LINE * max(name.count("\n") + 1 for name in names)),
        left=0.3 + max(map(width_of, names)),
    )
    for (axes, cell), design in zip(panels_with_cells(plan, cells, canvas), cycle(designs)):
        _simulated(axes, cell)
        _planned(axes, cell, design)
        n = cell["scenario"]["n"]
        axes.set_yticks(range(part.arms), names)
        axes.set(xlim=(-0.02 * n, 1.02 * n), ylim=(part.arms - 0.5, -0.7))
        axes.tick_params(axis="y", length=0)
        axes.grid(False)
    canvas.notes += [
        basis(plan),
        "A thin line runs from the 2.5th percentile of an arm's start to the 97.5th of its stop.",
        "The control recruits for as long as any other arm does.",
    ]
    if has_late_arms:
        canvas.notes.append("An arm joins early if no other experimental arm is recruiting.")
    if any(_share_opened(cell, k) < 1 for cell in found for k in range(1, part.arms)):
        canvas.notes.append("An arm's lines are of the trials in which it opens.")
    if any(cell["scenario"]["delay"] and _look_times(cell) for cell in found):
        canvas.notes.append("A look is placed at the patients allocated by the time it is due.")
    canvas.notes += own_sizes(found)
    return canvas


def _look_times(cell: CellJson) -> list[int]:
    """None, if they are too many to tell apart."""
    scenario, interim = cell["scenario"], cell["looks"][:-1]
    times = [min(look["followed"] + scenario["delay"], scenario["n"]) for look in interim]
    return times if len(times) <= _MOST_MARKED_LOOKS else []


def _share_opened(cell: CellJson, arm: int) -> float:
    return float(cell["arms"][arm]["opens_at"]["n"] / cell["replications"])


def _planned(axes: Axes, cell: CellJson, design: Design) -> None:
    for time in _look_times(cell):
        axes.axvline(time, zorder=1, **LOOK)
    for k, due in enumerate(Recruitment.of(design, len(cell["arms"]), cell["scenario"]["n"]).joins):
        if due:
            axes.plot(due, k, **_DUE)


def _simulated(axes: Axes, cell: CellJson) -> None:
    size = cell["metrics"]["sample_size"]["quantiles"]
    _span(axes, 0, dict.fromkeys(size, 0), size)
    for k, arm in enumerate(cell["arms"][1:], start=1):
        if share := _share_opened(cell, k):
            _span(axes, k, arm["opens_at"]["quantiles"], arm["stops_at"]["quantiles"])
        if share < 1:
            often = ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"
            text = f"opens in {often} of trials" if share else "never opens"
            axes.annotate(text, (0, k), (0, 4.5), textcoords="offset points")


def _span(axes: Axes, arm: int, start: dict[str, float], stop: dict[str, float]) -> None:
    axes.plot([start["0.025"], stop["0.975"]], [arm, arm], color=COLOURS[arm], **_RANGE)
    axes.plot([start["0.5"], stop["0.5"]], [arm, arm], color=COLOURS[arm], **_MEDIAN)
