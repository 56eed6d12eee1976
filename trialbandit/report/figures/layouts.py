"""What several kinds of figure have in common: their grids, legends and notes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from trialbandit.report.figures.canvas import LINE, Canvas
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.scales import Panel, Scales
from trialbandit.report.figures.style import COLOURS, REFERENCE, Key, fitted, width_of
from trialbandit.report.presenting.measures import Measure
from trialbandit.report.presenting.slices import Slice
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    counted,
    listing,
)

# In inches, from a point to its name.
_NEAR = 0.04


def scenarios_by_designs(
    part: Slice, title: str, row_labels: Sequence[str] = (), **layout: Any
) -> Canvas:
    """A row for each scenario, and a column for each design."""
    headings = [[design.label for design in part.designs]] * len(part.scenarios)
    row_labels = row_labels or [scenario.label for scenario in part.scenarios]
    canvas = Canvas(title, headings, row_labels=row_labels, **layout)
    label_first_column_only(canvas)
    return canvas


def label_first_column_only(canvas: Canvas) -> None:
    for row in canvas.panels:
        for axes in row[1:]:
            axes.tick_params(labelleft=False)


def name_points(canvas: Canvas, axes: Axes, points: dict[str, tuple[float, float]]) -> None:
    """Write each name at a corner of its point, if one is free. The legend has them all."""
    size = np.array([canvas.wide, canvas.high])
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    inches = {name: (point - low) / (high - low) * size for name, point in points.items()}
    inches = {name: at for name, at in inches.items() if np.isfinite(at).all()}
    taken = [Bbox([at - _NEAR / 2, at + _NEAR / 2]) for at in inches.values()]
    for name, at in inches.items():
        text = fitted(name, 2.5, lines=1)
        extent = np.array([width_of(text), 0.8 * LINE])
        for side in np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
            corner = at + side * _NEAR - np.where(side < 0, extent, 0)
            box = Bbox([corner, corner + extent])
            if (
                (corner > 0).all()
                and (box.max < size + LINE).all()
                and not box.count_overlaps(taken)
            ):
                taken.append(box)
                x, y = corner / size
                axes.text(x, y, text, transform=axes.transAxes, va="bottom")
                break


def rate_keys(part: Slice) -> list[Key]:
    """A colour for each missingness setting, if there is more than one."""
    pairs = zip(part.missingness, COLOURS, strict=False)
    keys = [(f"missing: {m.label}", {"color": colour, "linewidth": 3}) for m, colour in pairs]
    return keys if len(keys) > 1 else []


def reference_keys(scales: Scales, panels: Iterable[Panel]) -> list[Key]:
    names = dict(filter(None, (scales.reference(*panel) for panel in panels)))
    return [("; ".join(names), REFERENCE)] if names else []


def definition(measure: Measure) -> list[str]:
    """A note on what the metric is, unless its name says it all."""
    meaning = measure.meaning[0].lower() + measure.meaning[1:]
    return [f"This shows {meaning}."] if measure.meaning != measure.plain_name else []


def shared_settings(plan: FigurePlan) -> str:
    """What all the panels have in common, to end a sentence with."""
    shared = plan.part.shared_phrases(plan.study)
    return f", with {listing(shared)}" if shared else ""


def basis(plan: FigurePlan) -> str:
    trials = counted(plan.study.replications, "simulated trial")
    return f"Each result is from {trials}{shared_settings(plan)}."


def missingness_order(plan: FigurePlan) -> list[str]:
    """A note on how to read labels such as 0% / 30%, if the figure has any."""
    if plan.part.labels_rates_by_arm:
        names = " / ".join(arm_name(plan.study, arm) for arm in range(plan.part.arms))
        return [f"Missingness by arm is given as {names}."]
    return []
