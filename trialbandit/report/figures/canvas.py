"""A figure's layout: a grid of panels with a legend, as wide as the text on an A4 page."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from trialbandit.report.figures.style import TYPE_SIZE, Key, fitted, house_style, width_of

FileFormat = Literal["svg", "png"]
# Lengths are in inches, from the figure's lower left corner.
WIDTH, LINE = 7.0, 0.14
_EDGE, _TICKS, _KEY_HANDLE = 0.08, 0.22, 0.55
_TITLE_SIZE, _BOLD_IS_WIDER = 11, 1.15


def _height(texts: Iterable[str]) -> float:
    return LINE * max((text.count("\n") + 1 for text in texts if text), default=0)


def encoded(figure: Figure, file_format: FileFormat) -> bytes:
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if file_format == "svg" else None
    with house_style():
        figure.savefig(buffer, format=file_format, dpi=160, metadata=metadata)
    return buffer.getvalue()


class _ShownInNotebooks(Figure):
    """A notebook shows a plain Figure only once pyplot has been started."""

    def _repr_png_(self) -> bytes:
        return encoded(self, "png")


class Canvas:
    """More rows make a taller figure, so that type is never scaled down.

    The margins are worked out here because matplotlib's automatic layout takes seconds.
    """

    def __init__(
        self,
        title: str,
        headings: Sequence[Sequence[str]],
        *,
        x: str,
        y: str,
        row_labels: Sequence[str] = (),
        keys: Sequence[Key] = (),
        high: float | None = None,
        left: float = 0.8,
        right: float = 0.2,
        gap: float = 0.25,
        below: float = _TICKS,
    ) -> None:
        """`headings` has a list for each row, with a text (which may be empty) for each panel.

        `below` is the room under every row but the last. With none, only the last has tick labels.
        """
        self.title = title
        # Sentences that say how to read the figure.
        self.notes: list[str] = []
        self._figure = _ShownInNotebooks()
        self._boxes: dict[Axes, tuple[float, float, float, float]] = {}
        self._texts: list[tuple[float, float, str, dict[str, Any]]] = []
        rows, columns = len(headings), max(map(len, headings))
        self.wide = wide = (WIDTH - left - right - gap * (columns - 1)) / columns
        self.high = high = high or max(min(0.8 * wide, 2.4, 4.4 / rows), 0.85)

        level = self._add_legend(keys)
        if x := fitted(x, WIDTH - left - right, lines=2):
            self._write((left + WIDTH - right) / 2, level + 0.03, x, ha="center", va="bottom")
        level = bottom = level + _height([x]) + max(below, _TICKS) + 0.06
        self.panels: list[list[Axes]] = []
        for row in reversed(range(rows)):
            texts = [fitted(text, wide + 0.7 * gap, lines=4) for text in headings[row]]
            panels = [
                self._add_panel(left + column * (wide + gap), level, text)
                for column, text in enumerate(texts)
            ]
            for axes in panels if self.panels and not below else []:
                axes.tick_params(labelbottom=False)
            self.panels.insert(0, panels)
            top = level + high
            level = top + 0.06 + _height(texts)
            if row_labels:
                label = fitted(row_labels[row], (WIDTH - left - _EDGE) / _BOLD_IS_WIDER, lines=2)
                self._write(left, level, label, va="bottom", weight="bold")
                level += _height([label]) + 0.02
            self.height = level + 0.04
            level += below + 0.1
        label = fitted(y, max(self.height - bottom, 1.5), lines=2)
        self._write(_EDGE, (bottom + top) / 2, label, va="center", ma="center", rotation=90)

    def _add_legend(self, keys: Sequence[Key]) -> float:
        """Gives the height that it takes."""
        if not keys:
            return _EDGE
        labels = [fitted(label, WIDTH - 1, lines=2) for label, _ in keys]
        most = max(int(WIDTH / (_KEY_HANDLE + max(map(width_of, labels)))), 1)
        rows = math.ceil(len(keys) / most)
        self._figure.legend(
            [Line2D([], [], **style) for _, style in keys],
            labels,
            loc="lower center",
            ncols=math.ceil(len(keys) / rows),
            handlelength=2.6,
            columnspacing=1.2,
            borderaxespad=0.1,
        )
        return 0.14 + rows * (_height(labels) + 0.04)

    def _add_panel(self, x: float, y: float, heading: str) -> Axes:
        axes = self.add_axes(x, y, self.wide, self.high)
        axes.set_title(heading, y=1, pad=3)
        steps = [1, 2, 5, 10]
        axes.xaxis.set_major_locator(MaxNLocator(min(round(self.wide / 0.42), 8), steps=steps))
        axes.yaxis.set_major_locator(MaxNLocator(4 if self.high < 1.5 else 6, steps=steps))
        return axes

    def add_axes(self, x: float, y: float, wide: float, high: float) -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1))
        self._boxes[axes] = x, y, wide, high
        return axes

    def add_beside(self, first: Axes, last: Axes, wide: float) -> Axes:
        """Axes to the right of the rows that these two panels end."""
        x, top, *_ = self._boxes[first]
        bottom = self._boxes[last][1]
        return self.add_axes(x + self.wide + 0.1, bottom, wide, top + self.high - bottom)

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        self._texts.append((x, y, text, style))

    def add_heading(self) -> None:
        """Write the title and notes above the panels, for a figure that has no caption."""
        room = WIDTH - 2 * _EDGE
        note = fitted(" ".join(self.notes), room, lines=8)
        self._write(_EDGE, self.height + 0.08, note, va="bottom", color="#555555")
        self.height += 0.14 + _height([note])
        growth = _TITLE_SIZE / TYPE_SIZE
        title = fitted(self.title, room / growth / _BOLD_IS_WIDER)
        self._write(_EDGE, self.height, title, va="bottom", size=_TITLE_SIZE, weight="bold")
        self.height += growth * _height([title]) + _EDGE

    def finish(self) -> Figure:
        figure, height = self._figure, self.height
        figure.set_size_inches(WIDTH, height)
        for axes, (x, y, wide, high) in self._boxes.items():
            axes.set_position((x / WIDTH, y / height, wide / WIDTH, high / height))
        for x, y, text, style in self._texts:
            figure.text(x / WIDTH, y / height, text, **style)
        return figure
