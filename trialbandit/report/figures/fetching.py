"""Reads cells a few at a time, since one with a thousand looks takes over a megabyte."""

from collections.abc import Callable, Iterator, Sequence

from trialbandit.report.presenting.measures import CellJson, Cells

# Fetches the cells that have these indices.
CellSource = Callable[[list[int]], Cells]

_AT_ONCE = 40


def each_cell(source: CellSource, indices: Sequence[int]) -> Iterator[CellJson]:
    for start in range(0, len(indices), _AT_ONCE):
        yield from source(list(indices[start : start + _AT_ONCE])).values()


def fetch(source: CellSource, indices: Sequence[int], with_looks: bool = False) -> Cells:
    return {
        cell["index"]: {key: part for key, part in cell.items() if with_looks or key != "looks"}
        for cell in each_cell(source, indices)
    }
