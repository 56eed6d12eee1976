"""Writes results as JSON, CSV or a report. A file is replaced whole, or not at all."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from trialbandit.errors import TrialbanditError
from trialbandit.report.exporting.finished import Finished
from trialbandit.study.results.records import columns, csv_text


def _as_json(done: Finished) -> Iterator[str]:
    yield f'{{"engine_version":{json.dumps(done.engine_version)},'
    yield f'"request":{done.study.model_dump_json()},"items":['
    for place, index in enumerate(done.indices):
        yield f"{',' if place else ''}\n{done.text_of(index)}"
    yield "\n]}\n"


def _as_csv(done: Finished) -> Iterator[str]:
    return csv_text(columns(done.study), done.each())


def _as_report(done: Finished) -> Iterator[str]:
    done.require_whole("a report")
    from trialbandit.report.document.report import report

    yield report(done.grid, done.engine_version, done.cells)


_WRITERS: dict[str, Callable[[Finished], Iterable[str]]] = {
    ".json": _as_json,
    ".csv": _as_csv,
    ".html": _as_report,
}


def check_writable(path: Path) -> None:
    """To call before the work, so that a bad path costs nothing."""
    if path.suffix.lower() not in _WRITERS:
        raise TrialbanditError(f"{path}: the name must end in one of: {', '.join(_WRITERS)}.")
    folder = path.resolve().parent
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise TrialbanditError(f"{path}: cannot write there.")


def write(done: Finished, paths: Iterable[Path]) -> None:
    """The numbers are saved before any report is drawn, which takes time and could be stopped."""
    for path in sorted(paths, key=lambda path: list(_WRITERS).index(path.suffix.lower())):
        target = path.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".trialbandit-") as folder:
            draft = Path(folder) / target.name
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.writelines(_WRITERS[path.suffix.lower()](done))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
