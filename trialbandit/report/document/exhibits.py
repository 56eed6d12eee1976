"""The figures and tables of a report: as many as can be read, each of a size that prints."""

import base64
from dataclasses import dataclass, replace
from itertools import groupby

from trialbandit.report.figures.canvas import Canvas, encoded
from trialbandit.report.figures.drawing import compose
from trialbandit.report.figures.fetching import CellSource, fetch
from trialbandit.report.figures.plans import FigurePlan, KindName
from trialbandit.report.figures.style import house_style
from trialbandit.report.figures.sweep_parts import SweptSlice
from trialbandit.report.presenting.columns import MOST_LOOKS
from trialbandit.report.presenting.slices import Slice
from trialbandit.report.presenting.tables import Table, TableKind, tables, under_one_truth
from trialbandit.study.request.study import Study

# In inches: what an A4 page has room for, with a heading and a caption.
_TALLEST = 9.2
# A large study's report shows the first figures of each kind, and the first rows of its tables.
_MOST_FIGURES, _MOST_ROWS = 4, 600
# Panels take time to draw. The paper's figures, which come first in a sweep, are worth more.
_ENOUGH_PANELS, _ENOUGH_PANELS_OF_LINES = 30, 120
_BY_LOOK: tuple[TableKind, ...] = ("designs", "looks")


@dataclass(frozen=True)
class Picture:
    kind: KindName
    title: str
    notes: str
    url: str


@dataclass(frozen=True)
class Listing:
    caption: str
    headings: list[str]
    rows: list[list[str]]
    # How many columns, from the left, hold words.
    settings: int
    notes: tuple[str, ...] = ()


def as_picture(kind: KindName, canvas: Canvas) -> Picture:
    image = base64.b64encode(encoded(canvas.finish(), "svg")).decode()
    return Picture(kind, canvas.title, " ".join(canvas.notes), f"data:image/svg+xml;base64,{image}")


def pictures(plans: list[FigurePlan], source: CellSource) -> tuple[list[Picture], bool]:
    """The first figures of each kind, and whether those are all."""
    found, complete = [], True
    # Two entries that happen to differ in one number are shown well enough by the other kinds.
    plans = [p for p in plans if not isinstance(p.part, SweptSlice) or p.part.is_central]
    for kind, same in groupby(plans, lambda plan: plan.kind):
        waiting, room = list(same), _MOST_FIGURES
        panels = _ENOUGH_PANELS_OF_LINES if kind == "missingness" else _ENOUGH_PANELS
        while waiting and room and panels > 0:
            plan = waiting.pop(0)
            with house_style():
                canvas = compose(plan, source)
                if pieces := _pieces(plan, canvas.height):
                    waiting[:0] = pieces
                else:
                    found.append(as_picture(kind, canvas))
                    room -= 1
                    panels -= sum(map(len, canvas.panels))
        complete &= not waiting
    return found, complete


def _pieces(plan: FigurePlan, height: float) -> list[FigurePlan]:
    """A figure that is too tall for a page is split, since scaling it would shrink its type."""
    part = plan.part
    # The scenarios of a power curve belong together.
    axis = "scenarios" if part.scenarios[1:] and plan.kind != "power" else "designs"
    count = len(getattr(part, axis))
    # A sweep's lines run through its scenarios or designs, and it has few rows.
    if height <= _TALLEST or count == 1 or plan.kind == "sweep":
        return []
    most = max(int(count * _TALLEST / height), 1)
    return [replace(plan, part=piece) for piece in part.split(**{axis: most})]


@dataclass(frozen=True)
class Tabulated:
    tables: list[Table]
    # How many cells these have, and how many there were no rows for.
    cells: int
    cells_left: int


def tabulated(kind: TableKind, study: Study, whole: list[Slice], source: CellSource) -> Tabulated:
    every = whole
    if kind == "designs":
        every = list(map(under_one_truth, whole)) if study.plan else []
    if kind == "looks":
        every = [part.with_looks() for part in whole if part.stoppings]
    parts = [p.within(_MOST_ROWS // len(every) // _rows_per_cell(kind, p)) for p in every]
    cells = fetch(source, [i for part in parts for i in part.indices()], kind in _BY_LOOK)
    left = sum(part.size for part in every) - len(cells)
    return Tabulated(tables(study, parts, cells, [kind]), len(cells), left)


def _rows_per_cell(kind: TableKind, part: Slice) -> int:
    if kind in _BY_LOOK:
        n = max(scenario.value.n for scenario in part.scenarios)
        looks = (d.value.stopping.count(n) for d in part.designs if d.value.stopping)
        return min(max(looks, default=1), MOST_LOOKS)
    return part.arms if kind == "arms" or (kind == "estimation" and part.arms > 2) else 1
