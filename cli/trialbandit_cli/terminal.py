"""What the commands show in a terminal. Users' text is never read as markup or as control codes."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from trialbandit.presenting.numbers import Estimate, format_estimate
from trialbandit.request.missingness import describe
from trialbandit.request.study import Study
from trialbandit.results.cell import Cell

if TYPE_CHECKING:
    from trialbandit.verification.agreement import Agreement

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_MOST_ROWS = 120
_METRICS = ("p_star", "ons", "rejection")


def printable(text: str) -> str:
    """With escapes in place of control codes, and of what the terminal's encoding lacks."""
    text = _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
    encoding = sys.stdout.encoding or "ascii"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _console() -> Console:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        # In a file or a pipe, rows stay whole.
        console.width = 1000
    return console


def _table(texts: Iterable[str], numbers: Iterable[str]) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in texts:
        table.add_column(heading, overflow="fold")
    for heading in numbers:
        table.add_column(heading, justify="right", overflow="fold")
    return table


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Shown on standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Simulating", total=1)
        yield lambda fraction: progress.update(task, completed=fraction)


def show_cells(study: Study, count: int, cells: Iterable[Cell], out: Path | None) -> None:
    console = _console()
    if study.name:
        console.print(Text(printable(study.name), "bold"))
    calibrated = study.analysis.calibrate
    for scenario, same in groupby(islice(cells, _MOST_ROWS), key=lambda cell: cell.scenario):
        console.print(Text(f"\n{printable(scenario.label)}", "bold"))
        arms = range(1, scenario.arms if scenario.arms > 2 else 1)
        table = _table(
            ["design", "missing", "imputation"],
            [*_METRICS, *(f"arm {k} rejection" for k in arms), *["critical"] * calibrated],
        )
        for cell in same:
            rates = tuple(cell.missingness.on_success), tuple(cell.missingness.on_failure)
            metrics = [getattr(cell.metrics, name) for name in _METRICS]
            metrics += [cell.arms[k].rejection for k in arms]
            table.add_row(
                Text(printable(cell.design.label)),
                Text(describe(rates)),
                cell.imputation.label,
                *(format_estimate(Estimate(metric.mean, metric.mcse or 0)) for metric in metrics),
                *[str(cell.analysis.critical_value).lower()] * calibrated,
            )
        console.print(table)
    shown = f"The first {_MOST_ROWS} of " if count > _MOST_ROWS else ""
    console.print(
        f"\n{shown}{count:,} cell{'s' * (count > 1)}: means of {study.replications:,} replications "
        f"(Monte Carlo error). Seed {study.seed}."
    )
    console.print(f"Written to {printable(str(out))}." if out else "--out saves every metric.")


def show_agreement(groups: list["Agreement"]) -> None:
    table = _table(["metric", "rule", "imputation"], ["values", "rms z", "largest |z|", "verdict"])
    for group in groups:
        verdict = "agrees" if group.passes else "DISAGREES"
        table.add_row(
            *group.names, f"{len(group.z):,}", f"{group.rms:.2f}", f"{group.largest:.2f}", verdict
        )
    _console().print(table)
