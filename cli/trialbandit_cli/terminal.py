"""What the commands show in a terminal. Users' text is never read as markup or as control codes."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import Progress
from rich.table import Table

if TYPE_CHECKING:
    from trialbandit.verification.agreement import Agreement

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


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


def show_agreement(groups: list["Agreement"]) -> None:
    table = _table(["metric", "rule", "imputation"], ["values", "rms z", "largest |z|", "verdict"])
    for group in groups:
        verdict = "agrees" if group.passes else "DISAGREES"
        table.add_row(
            *map(printable, group.names),
            f"{len(group.z):,}",
            f"{group.rms:.2f}",
            f"{group.largest:.2f}",
            verdict,
        )
    _console().print(table)
