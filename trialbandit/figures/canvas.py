"""The look that all figures share: a grid of panels with a title, a legend and plain text."""

import io
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from trialbandit.presenting.slices import Slice

# Okabe and Ito's palette, which the colour-blind can tell apart, with grey in place of its yellow.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C"]
LINE_STYLES: list[Any] = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))]
MARKERS = "os^Dv<>PX*"
INK = "#333333"

_STYLE: dict[Any, Any] = {
    # Names are users' text: a dollar sign must not start a formula.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "trialbandit",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.ymargin": 0.08,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
}
# In inches.
_CHARACTER, _LINE, _GAP, _LEAST_WIDTH = 0.072, 0.17, 0.28, 7.0

Key = tuple[str, dict[str, Any]]


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def fitted(text: str, inches: float, lines: int = 3) -> str:
    """Wrapped to a width, and without the characters that XML cannot hold."""
    text = "".join(" " if unicodedata.category(c) in ("Cc", "Cn") else c for c in text)
    # A non-breaking space keeps "n = 200" on one line.
    text = text.replace("n = ", "n\u00a0=\u00a0")
    wrapped = textwrap.wrap(text, max(int(inches / _CHARACTER), 8))
    if len(wrapped) > lines:
        # Labels that share a long start differ at their end.
        wrapped[lines - 2 : -1] = [wrapped[lines - 2][:-1] + "…"]
    return "\n".join(wrapped)


def _height(texts: Sequence[str]) -> float:
    return _LINE * max((text.count("\n") + 1 for text in texts if text), default=0)


class Canvas:
    """Panels of a fixed size, so that a larger grid makes a larger figure and is never squeezed.

    The margins are worked out here because matplotlib's automatic layout takes seconds.
    """

    def __init__(
        self,
        title: str,
        note: str,
        headings: Sequence[Sequence[str]],
        *,
        x: str,
        y: str,
        row_labels: Sequence[str] = (),
        keys: Sequence[Key] = (),
        panel: tuple[float, float] = (2.1, 1.6),
        left: float = 0.85,
        right: float = 0.25,
        gap: float = _GAP,
    ) -> None:
        """`headings` has a list for each row, with a text (which may be empty) for each panel."""
        rows, columns = len(headings), len(headings[0])
        beside = [
            "\n".join(fitted(piece, 1.5, lines=4) for piece in label.rsplit(": ", 1))
            for label in row_labels
        ]
        right += 1.6 if beside else 0
        least = (_LEAST_WIDTH - left - right - gap * (columns - 1)) / columns
        growth = max(least / panel[0], 1)
        wide, high = panel[0] * growth, panel[1] * min(growth, 1.7)
        width = left + columns * wide + (columns - 1) * gap + right

        above = [[fitted(text, wide) for text in row] for row in headings]
        title, note = fitted(title, width / 1.4), fitted(note, width - 0.4, lines=4)
        labels = [fitted(label, width - 1, lines=2) for label, _ in keys]
        key_width = 0.75 + _CHARACTER * max((len(label) for label in labels), default=0)
        key_columns = max(min(int(width / key_width), len(keys)), 1)
        key_rows = math.ceil(len(keys) / key_columns)
        top = 0.45 + 1.35 * _height([title]) + _height([note]) + _height(above[0])
        bottom = 0.7 + key_rows * (_height(labels) + 0.04)
        between = 0.35 + _height([text for row in above[1:] for text in row])
        height = top + rows * high + (rows - 1) * between + bottom

        self.figure = figure = Figure((width, height))
        self.size = width, height
        self.panels: list[list[Axes]] = []
        for row, texts in enumerate(above):
            floor = height - top - high - row * (high + between)
            self.panels.append([])
            for column, text in enumerate(texts):
                axes = self.add_axes(left + column * (wide + gap), floor, wide, high)
                axes.set_title(text, y=1, pad=4)
                axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
                axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
                self.panels[row].append(axes)
            if beside:
                edge = left + columns * (wide + gap) - gap
                self._write(edge + 0.12, floor + high / 2, beside[row], va="center")

        self._write(0.2, height - 0.15, title, va="top", size=11, weight="bold")
        self._write(0.2, height - 0.22 - 1.35 * _height([title]), note, va="top", color="#555555")
        self._write((left + width - right) / 2, bottom - 0.5, x, ha="center")
        middle = (bottom + height - top) / 2
        self._write(0.2, middle, y, va="center", rotation=90)
        if keys:
            handles = [Line2D([], [], **style) for _, style in keys]
            figure.legend(handles, labels, loc="lower center", ncols=key_columns, handlelength=2.8)

    def add_axes(self, x: float, y: float, wide: float, high: float) -> Axes:
        width, height = self.size
        return self.figure.add_axes((x / width, y / height, wide / width, high / height))

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        self.figure.text(x / self.size[0], y / self.size[1], text, **style)

    def share_y_in_rows(self) -> None:
        for row in self.panels:
            low, high = min(a.get_ylim()[0] for a in row), max(a.get_ylim()[1] for a in row)
            for column, axes in enumerate(row):
                axes.set_ylim(low, high)
                axes.tick_params(labelleft=column == 0)

    def save(self, file_format: Literal["svg", "png"]) -> bytes:
        buffer = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if file_format == "svg" else None
        self.figure.savefig(buffer, format=file_format, dpi=130, metadata=metadata)
        return buffer.getvalue()


def column_headings(labels: Sequence[str], rows: int) -> list[list[str]]:
    return [list(labels), *[[""] * len(labels)] * (rows - 1)]


def scenarios_by_designs(part: Slice, title: str, note: str, **layout: Any) -> Canvas:
    """A row for each scenario, and a column for each design."""
    headings = column_headings([design.label for design in part.designs], len(part.scenarios))
    return Canvas(title, note, headings, row_labels=[s.label for s in part.scenarios], **layout)


def design_style(position: int) -> dict[str, Any]:
    """A design looks the same in every figure of a study."""
    return {"color": COLOURS[position % len(COLOURS)], "marker": MARKERS[position % len(MARKERS)]}
