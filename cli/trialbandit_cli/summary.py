"""What `trialbandit run` prints: warnings, findings, and a table that fits the terminal."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterator
from itertools import groupby, zip_longest
from pathlib import Path

import typer
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from trialbandit.report.exporting.finished import Finished
from trialbandit.report.presenting.methods import analysis_sentence, error_sentence
from trialbandit.report.presenting.tables import Table
from trialbandit.report.presenting.vocabulary import counted, listing
from trialbandit.study.request.study import Study
from trialbandit.study.request.warnings import warnings_for
from trialbandit_cli.terminal import printable

_WIDEST_PROSE = 100
_GAP = "  "
# A setting of up to this many characters is never worth a footnote.
_SHORT = 12


def _width() -> int:
    """80 in a file or a pipe, unless COLUMNS says otherwise."""
    return shutil.get_terminal_size().columns


def _wrapped(text: str, bullet: str = "") -> str:
    """rich counts wide characters as two columns, which textwrap does not."""
    lines = Text(printable(text)).wrap(
        Console(), max(min(_width(), _WIDEST_PROSE), 20) - len(bullet)
    )
    return bullet + f"\n{' ' * len(bullet)}".join(line.plain.rstrip() for line in lines)


def show_warnings(study: Study) -> None:
    """Before the run, while it can still be stopped at no cost."""
    for warning in warnings_for(study):
        print(_wrapped(f"warning: {warning}"), end="\n\n", file=sys.stderr)


def show_results(done: Finished, outs: list[Path], all_tables: bool = False) -> None:
    study = done.study
    if study.name:
        typer.secho(_wrapped(study.name) + "\n", bold=True)
    for finding in done.findings():
        colour = "yellow" if finding.level == "caution" else None
        typer.secho(_wrapped(str(finding), "- ") + "\n", fg=colour)
    typer.echo(_wrapped(analysis_sentence(study)))

    if all_tables:
        tables, count = done.first_tables()
    else:
        tables, count = [done.answer()], f"The study has {counted(done.grid.cells, 'cell')}"
    for table in tables:
        typer.secho(f"\n{_wrapped(table.caption)}\n", bold=True)
        typer.echo("\n".join(_lines(table)))
        if table.notes:
            typer.echo(f"\n{_wrapped(' '.join(table.notes))}")
    typer.echo(f"\n{_wrapped(f'{error_sentence(study)} {count}, seed {study.seed}.')}")
    if not all_tables:
        typer.echo(_wrapped("--all-tables prints the rest, such as patient benefit and bias."))
    typer.echo(
        printable(f"Written to {listing(map(str, outs))}.")
        if outs
        else _wrapped("--out saves every metric (.json, .csv), or a report with figures (.html).")
    )


def _lines(table: Table) -> Iterator[str]:
    """A row takes one line. Settings that leave no room for that go on a line above their rows.

    The last of several differs from row to row, so one that is too long becomes a footnote.
    """
    headings = [printable(heading) for heading in table.headings]
    rows = [[printable(text) for text in row] for row in table.rows]
    last = table.settings - 1
    numbers = _widths(headings, rows)[table.settings :]
    room = _width() - sum(numbers) - len(_GAP) * (len(numbers) + 1)
    longest = max(room, _SHORT) if last else math.inf
    long = dict.fromkeys(row[last] for row in rows if cell_len(row[last]) > longest)
    marks = {text: f"[{number}]" for number, text in enumerate(long, start=1)}
    for row in rows:
        row[last] = marks.get(row[last], row[last])
    widths = _widths(headings, rows)

    def fits(lifted: int) -> bool:
        return sum(widths[lifted:]) + len(_GAP) * (len(widths) - max(lifted, 1)) <= _width()

    def line(texts: list[str]) -> str:
        padded = []
        for column, text in enumerate(texts, lifted):
            space = " " * (widths[column] - cell_len(text))
            padded.append(text + space if column < table.settings else space + text)
        indent = _GAP if lifted else ""
        return (indent + _GAP.join(padded)).rstrip()

    lifted = next((count for count in range(table.settings) if fits(count)), table.settings)
    # Headings wrap, and rest on the first row.
    stacks = [textwrap.wrap(h, w)[::-1] for h, w in zip(headings, widths, strict=True)][lifted:]
    yield from reversed([line(list(texts)) for texts in zip_longest(*stacks, fillvalue="")])
    for above, group in groupby(rows, lambda row: row[:lifted]):
        if above:
            named = zip(headings, above, strict=False)
            yield _wrapped("; ".join(f"{heading}: {text}" for heading, text in named))
        previous: list[str] = []
        for row in group:
            same = 0
            while same < table.settings - 1 and row[: same + 1] == previous[: same + 1]:
                same += 1
            yield line([*[""] * same, *row[same:]][lifted:])
            previous = row
    for text, mark in marks.items():
        yield _wrapped(text, f"{mark} ")


def _widths(headings: list[str], rows: list[list[str]]) -> list[int]:
    return [
        max(map(cell_len, [*heading.split(), *column]))
        for heading, column in zip(headings, zip(*rows, strict=True), strict=True)
    ]
