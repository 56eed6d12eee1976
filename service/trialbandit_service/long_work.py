"""Work starts in a thread, which cannot be stopped. Once it is seen to be long, it moves aside.

It then starts again in a side process, so it must not have changed anything by then.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit.study.reading.wording import sweeps_in
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.study import Study

# Any route's work on so much takes under a second.
_MOST_RUNS, _MOST_LOOKS, _MOST_SPENDING_STEPS = 2000, 10_000, 10_000
_MOST_SWEPT_VALUES, _MOST_CHARACTERS = 2000, 500_000

_in_thread = ContextVar("in_thread", default=False)

T = TypeVar("T")


class LongWork(Exception):
    """The work is too long for a thread."""


def briefly(work: Callable[[], T]) -> T:
    token = _in_thread.set(True)
    try:
        return work()
    finally:
        _in_thread.reset(token)


def _move_aside_if(is_long: bool) -> None:
    if is_long and _in_thread.get():
        raise LongWork


def move_aside_if_swept(document: Any) -> None:
    """Sweeps can make a short body as slow to read as a long one."""
    if sweeps := sweeps_in(document):
        _move_aside_if(any(total > _MOST_SWEPT_VALUES for _, total in sweeps.values()))


def move_aside_if_large(grid: Grid) -> None:
    _move_aside_if(sum(section.size for section in grid.sections) > _MOST_RUNS)
    designs, looks = grid.study.designs, 0
    for section in grid.sections:
        each = sum(d.stopping.count(section.scenario.n) for d in designs if d.stopping)
        looks += each * section.size // len(designs)
    _move_aside_if(looks > _MOST_LOOKS)


def move_aside_if_spending(steps: int, limits: Limits) -> None:
    """What is over the limit is refused with no work."""
    _move_aside_if(_MOST_SPENDING_STEPS < steps <= limits.max_spending_steps)


def stored_study(database: Database, job: int) -> Study:
    """For work that grows with the study as it is written."""
    _move_aside_if(jobs.request_length(database, job) > _MOST_CHARACTERS)
    return jobs.load_study(database, job)


def stored_grid(database: Database, job: int) -> Grid:
    """For work that grows with the cells."""
    grid = Grid(stored_study(database, job))
    move_aside_if_large(grid)
    return grid
