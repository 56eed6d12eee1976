"""`trialbandit run`: reads a study, runs it, and writes its results."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from trialbandit.errors import TrialbanditError, UnreadableError
from trialbandit.report.exporting import files
from trialbandit.report.exporting.finished import Finished
from trialbandit.settings import load_settings
from trialbandit.study.reading.decoding import decode
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Cell
from trialbandit.version import ENGINE_VERSION
from trialbandit_cli.summary import show_results, show_warnings
from trialbandit_cli.terminal import progress_bar

Advance = Callable[[float], None]


def run_study(
    path: Path, server: str | None, key: str | None, outs: list[Path], all_tables: bool
) -> None:
    outs = list(dict.fromkeys(outs))
    for out in outs:
        files.check_writable(out)
        if out.exists() and path.exists() and out.samefile(path):
            raise TrialbanditError("--out would overwrite the study.")
    try:
        document = decode(sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes())
    except UnreadableError as error:
        raise UnreadableError(f"{path}: {error}") from None

    with progress_bar() as advance:
        done = _on_server(document, server, key, advance) if server else _here(document, advance)
    files.write(done, outs)
    show_results(done, outs, all_tables)


def _here(document: Any, advance: Advance) -> Finished:
    limits = load_settings()
    grid = read_study(document, limits)
    show_warnings(grid.study)
    from trialbandit.engine.planning.admitting import admit_study
    from trialbandit.simulation import simulate_cells

    admit_study(grid, document, limits)
    return _finished(grid.study, ENGINE_VERSION, simulate_cells(grid, None, advance))


def _on_server(document: Any, url: str, key: str | None, advance: Advance) -> Finished:
    from trialbandit.client import Client

    with Client(url, key) as client:
        job = client.submit(document)
        print(f"Job {job.id}", file=sys.stderr)
        show_warnings(job.request)
        try:
            job = client.wait(job, on_progress=advance)
        except KeyboardInterrupt:
            print(f"Job {job.id} goes on running on the server.", file=sys.stderr)
            raise
        return _finished(job.request, job.engine_version, client.cells(job))


def _finished(study: Study, engine_version: str, cells: Iterable[Cell]) -> Finished:
    texts = dict(sorted((cell.index, cell.model_dump_json()) for cell in cells))
    return Finished(study, engine_version, texts, texts.__getitem__)
