"""The look that all figures share: colours, marks, and text that fits its place."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import matplotlib
from matplotlib.font_manager import findfont
from matplotlib.ft2font import FT2Font, LoadFlags

# Okabe and Ito's palette, which the colour-blind can tell apart, with grey in place of its yellow.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C"]
LINE_STYLES: list[Any] = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (9, 2))]
MARKERS = "os^DvPX<"
INK = "#333333"
# A line to compare with, such as alpha.
REFERENCE: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 0.8}
LOOK: dict[str, Any] = {"color": "#888888", "linestyle": ":", "linewidth": 0.9}
# In points. A report prints figures at full size, and has no type below 8.
TYPE_SIZE = 8.25
_FONT = "DejaVu Sans"

_SETTINGS: dict[Any, Any] = {
    # Names are users' text: a dollar sign must not start a formula.
    "text.parse_math": False,
    "text.usetex": False,
    # Hinting would make a PNG's text wider than it was measured to be.
    "text.hinting": "no_hinting",
    "svg.fonttype": "none",
    "svg.hashsalt": "trialbandit",
    "font.family": [_FONT, "sans-serif"],
    "font.size": TYPE_SIZE,
    "axes.titlesize": TYPE_SIZE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.ymargin": 0.08,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
}

# A legend's text, and the style of the line beside it.
Key = tuple[str, dict[str, Any]]


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def design_style(position: int) -> dict[str, Any]:
    """A design looks the same in every figure of a study, and unlike its 31 neighbours."""
    turn, place = divmod(position, len(COLOURS))
    style = {
        "color": COLOURS[place],
        "marker": MARKERS[(place + 3 * turn) % len(MARKERS)],
        "linestyle": LINE_STYLES[turn % len(LINE_STYLES)],
    }
    return style | {"markerfacecolor": "white"} if turn % 2 else style


@cache
def _font() -> FT2Font:
    font = FT2Font(findfont(_FONT))
    font.set_size(TYPE_SIZE, 72)
    return font


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    if not (glyph := _font().get_char_index(ord(character))):
        # A browser will find it in another font.
        return TYPE_SIZE / 72
    return _font().load_glyph(glyph, LoadFlags.NO_HINTING).linearHoriAdvance / 2**16 / 72


def width_of(text: str) -> float:
    """In inches, of the longest line."""
    return max(sum(map(_advance, line)) for line in text.split("\n"))


def fitted(text: str, inches: float, lines: int = 3) -> str:
    """Wrapped to a width, and without the characters that XML cannot hold."""
    text = "".join(" " if unicodedata.category(c) in ("Cc", "Cn") else c for c in text)
    wrapped = [""]
    # A non-breaking space keeps "n = 200" on one line.
    for word in filter(None, text.replace("n = ", "n\u00a0=\u00a0").split(" ")):
        if wrapped[-1] and width_of(f"{wrapped[-1]} {word}") <= inches:
            wrapped[-1] += f" {word}"
            continue
        wrapped += [""] if wrapped[-1] else []
        for character in word:
            if width_of(wrapped[-1] + character) > inches:
                wrapped.append("")
            wrapped[-1] += character
    if len(wrapped) > lines:
        # Labels that share a long start differ at their end.
        end = " ".join(wrapped[-2:])
        while width_of(f"…{end}") > inches:
            end = end[1:]
        wrapped[lines - 1 :] = [f"…{end}"]
    return "\n".join(wrapped)
