"""Draws a plan. matplotlib's settings are global, so only one thread of a process may do so."""

from collections.abc import Callable

from matplotlib.figure import Figure

from trialbandit.report.figures import (
    between_designs,
    bounds,
    by_look,
    one_trial,
    over_missingness,
    recruitment,
    size_search,
    sweep,
)
from trialbandit.report.figures.canvas import Canvas, FileFormat, encoded
from trialbandit.report.figures.fetching import CellSource, fetch
from trialbandit.report.figures.plans import FigurePlan, KindName
from trialbandit.report.figures.style import house_style
from trialbandit.report.presenting.measures import Cells

_DRAWERS: dict[KindName, Callable[[FigurePlan, Cells], Canvas]] = {
    "comparison": between_designs.comparison,
    "missingness": over_missingness.lines,
    "heatmap": over_missingness.heatmap,
    "distribution": between_designs.distribution,
    "benefit": between_designs.benefit,
    "power": between_designs.power,
    "trial": one_trial.trial,
    "search": size_search.search,
    "stopping": by_look.stopping,
    "bounds": bounds.bounds,
    "recruitment": recruitment.recruitment,
    "sweep": sweep.sweep,
}


def compose(plan: FigurePlan, source: CellSource) -> Canvas:
    """The figure without its heading. Call it in the house style."""
    with_looks = plan.kind in ("stopping", "bounds", "recruitment", "trial")
    canvas = _DRAWERS[plan.kind](plan, fetch(source, plan.indices(), with_looks))
    if len(plan.part.analyses) == 1 < len(plan.study.analyses):
        canvas.title += f" (analysis: {plan.part.analyses[0].label})"
    return canvas


def _with_heading(plan: FigurePlan, source: CellSource) -> Figure:
    canvas = compose(plan, source)
    canvas.add_heading()
    return canvas.finish()


def draw(plan: FigurePlan, source: CellSource, file_format: FileFormat) -> bytes:
    with house_style():
        return encoded(_with_heading(plan, source), file_format)


def figure(plan: FigurePlan, source: CellSource) -> Figure:
    """For a notebook, or to be changed before it is saved."""
    with house_style():
        drawn = _with_heading(plan, source)
        # Ticks take their style when they are first drawn.
        drawn.draw_without_rendering()
    return drawn
