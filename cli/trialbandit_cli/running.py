"""`trialbandit run`: reads a study, runs it, and writes its results."""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from trialbandit.errors import TrialbanditError, UnreadableError
from trialbandit.reading.decoding import decode
from trialbandit.reading.validating import read_study, validate
from trialbandit.request.grid import Grid
from trialbandit.request.study import Study
from trialbandit.results.cell import Cell
from trialbandit.results.table import csv_text
from trialbandit.settings import load_settings
from trialbandit.version import ENGINE_VERSION
from trialbandit_cli.terminal import progress_bar, show_cells

Advance = Callable[[float], None]


@dataclass(frozen=True)
class _Finished:
    study: Study
    engine_version: str
    # Each cell's JSON, in order. As objects, the paper's whole study would take ten times the room.
    cells: list[str]


def run_study(path: Path, server: str | None, key: str | None, out: Path | None) -> None:
    write = _WRITERS.get(out.suffix.lower()) if out else None
    if out and not write:
        raise TrialbanditError(f"--out must end in one of: {', '.join(_WRITERS)}.")
    if out and out.exists() and path.exists() and out.samefile(path):
        raise TrialbanditError("--out would overwrite the study.")
    try:
        document = decode(sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes())
    except UnreadableError as error:
        raise UnreadableError(f"{path}: {error}") from None

    with _replacing(out) as file:
        with progress_bar() as advance:
            done = (
                _on_server(document, server, key, advance) if server else _here(document, advance)
            )
        if write and file:
            file.writelines(write(done))
    show_cells(done.study, len(done.cells), map(Cell.model_validate_json, done.cells), out)


def _here(document: Any, advance: Advance) -> _Finished:
    grid = read_study(document, load_settings())
    from trialbandit.simulation import simulate_cells

    cells = {cell.index: cell.model_dump_json() for cell in simulate_cells(grid, None, advance)}
    return _Finished(grid.study, ENGINE_VERSION, [cells[index] for index in sorted(cells)])


def _on_server(document: Any, url: str, key: str | None, advance: Advance) -> _Finished:
    from trialbandit.client import Client

    with Client(url, key) as client:
        job = client.submit(validate(Study, document))
        print(f"Job {job.id}", file=sys.stderr)
        try:
            job = client.wait(job, on_progress=advance)
        except KeyboardInterrupt:
            print(f"Job {job.id} goes on running on the server.", file=sys.stderr)
            raise
        cells = [cell.model_dump_json() for cell in client.cells(job)]
    return _Finished(job.request, job.engine_version, cells)


@contextmanager
def _replacing(path: Path | None) -> Iterator[TextIO | None]:
    """Opened before the work, so that a bad path costs nothing, and put in place when whole."""
    if path is None:
        yield None
        return
    if path.is_dir() or not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
        raise TrialbanditError(f"--out: cannot write to {path}.")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".trialbandit-") as folder:
        draft = Path(folder) / path.name
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(path)


def _as_json(done: _Finished) -> Iterator[str]:
    yield f'{{"engine_version":"{done.engine_version}","request":{done.study.model_dump_json()},'
    yield '"items":['
    yield from (f"{',' if index else ''}\n{cell}" for index, cell in enumerate(done.cells))
    yield "\n]}\n"


def _as_csv(done: _Finished) -> Iterator[str]:
    return csv_text(done.study, map(json.loads, done.cells))


def _as_report(done: _Finished) -> Iterator[str]:
    from trialbandit.figures.report import report

    yield report(
        Grid(done.study),
        done.engine_version,
        lambda indices: {index: json.loads(done.cells[index]) for index in indices},
    )


_WRITERS: dict[str, Callable[[_Finished], Iterable[str]]] = {
    ".json": _as_json,
    ".csv": _as_csv,
    ".html": _as_report,
}
