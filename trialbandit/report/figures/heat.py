"""The squares of a heat map, and the bar that says what their colours mean."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.scales import in_numbers, in_percent
from trialbandit.report.figures.style import width_of
from trialbandit.report.presenting.measures import Measure


def paint(
    axes: Axes,
    canvas: Canvas,
    values: NDArray[np.float64],
    xs: list[str],
    ys: list[str],
    measure: Measure,
    scale: Normalize,
) -> None:
    """`values` has a row for each of `ys`."""
    axes.grid(False)
    axes.tick_params(length=0)
    axes.pcolormesh(values, norm=scale, cmap="viridis")
    widest = max(0.4, *(width_of(text) + 0.08 for text in xs))
    sides = (axes.xaxis, xs, canvas.wide / widest), (axes.yaxis, ys, canvas.high / 0.2)
    for axis, ticks, room in sides:
        places = range(0, len(ticks), math.ceil(len(ticks) / max(round(room + 0.3), 1)))
        axis.set_ticks([place + 0.5 for place in places], [ticks[place] for place in places])
    _write_values(axes, canvas, values, measure, scale)


def add_colour_bar(
    canvas: Canvas, first: Axes, last: Axes, measure: Measure, scale: Normalize
) -> None:
    """Beside the rows that these two panels end."""
    bar = canvas.add_beside(first, last, 0.12)
    bar.figure.colorbar(ScalarMappable(scale, "viridis"), cax=bar)
    if measure.is_share:
        in_percent(bar.yaxis)
    else:
        in_numbers(bar.yaxis)


def _write_values(
    axes: Axes, canvas: Canvas, values: NDArray[np.float64], measure: Measure, scale: Normalize
) -> None:
    """In the squares, if they have room."""
    factor, unit = (100, "%") if measure.is_share else (1, "")
    low, high = factor * np.array([scale.vmin, scale.vmax])
    # Enough places to tell apart a twentieth of the scale.
    places = max(-int(np.floor(np.log10((high - low) / 20))), 0)
    room = canvas.wide / values.shape[1] - 0.03, canvas.high / values.shape[0]
    widest = max(width_of(f"{end:z.{places}f}{unit}") for end in (low, high))
    if widest > room[0] or room[1] < 0.15:
        return
    for (y, x), value in np.ndenumerate(values):
        if not np.isnan(value):
            colour = "black" if scale(value) > 0.55 else "white"
            text = f"{factor * value:z.{places}f}{unit}"
            axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", color=colour)
