"""Draws a plan as an image."""

from collections.abc import Callable
from typing import Literal

from trialbandit.figures import between_designs, one_trial, over_missingness
from trialbandit.figures.canvas import Canvas, house_style
from trialbandit.figures.plans import FigurePlan, KindName
from trialbandit.presenting.measures import Cells

# Fetches the cells that have these indices.
CellSource = Callable[[list[int]], Cells]

_DRAWERS: dict[KindName, Callable[[FigurePlan, Cells], Canvas]] = {
    "comparison": between_designs.comparison,
    "missingness": over_missingness.lines,
    "heatmap": over_missingness.heatmap,
    "distribution": between_designs.distribution,
    "benefit": between_designs.benefit,
    "power": between_designs.power,
    "trial": one_trial.trial,
}


def draw(plan: FigurePlan, source: CellSource, file_format: Literal["svg", "png"]) -> bytes:
    """matplotlib's settings are global, so only one thread of a process may call this."""
    cells = source(plan.indices())
    with house_style():
        return _DRAWERS[plan.kind](plan, cells).save(file_format)
