"""Finished cells, and the tallies that are on their way to becoming cells."""

import zlib
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select

from trialbandit.engine.trial.tally import Tally
from trialbandit.store.database import Database, upsert
from trialbandit.store.jobs import DamagedWork, request_text
from trialbandit.store.tables import cells, tallies
from trialbandit.study.request.filters import Filters
from trialbandit.study.results.cell import Cell

_PAGE = 500
# Built once, since other workers may be waiting for the tally.
_THAT_TALLY = (tallies.c.job == bindparam("job")) & (tallies.c.run == bindparam("run"))
_READ_TALLY = select(tallies.c.data).where(_THAT_TALLY)
_DELETE_TALLY = delete(tallies).where(_THAT_TALLY)


@cache
def _storing(dialect: str) -> Any:
    new = upsert(dialect, tallies)
    return new.on_conflict_do_update(
        index_elements=["job", "run"], set_={"data": new.excluded.data}
    )


class StoredTallies:
    """A job's waiting tallies, for the length of one transaction. Each is read at most once."""

    def __init__(self, connection: Connection, job: int) -> None:
        self._connection, self._job = connection, job
        self._seen: dict[int, Tally | None] = {}

    def get(self, run: int, /) -> Tally | None:
        if run not in self._seen:
            data = self._connection.scalar(_READ_TALLY, {"job": self._job, "run": run})
            try:
                self._seen[run] = None if data is None else Tally.from_bytes(data)
            except zlib.error as error:
                # The compressed bytes end with a checksum.
                raise DamagedWork from error
        return self._seen[run]

    def __setitem__(self, run: int, tally: Tally, /) -> None:
        row = {"job": self._job, "run": run, "data": tally.to_bytes()}
        self._connection.execute(_storing(self._connection.dialect.name), row)
        self._seen[run] = tally

    def __delitem__(self, run: int, /) -> None:
        self._connection.execute(_DELETE_TALLY, {"job": self._job, "run": run})
        self._seen[run] = None


def as_rows(job: int, finished: list[Cell]) -> list[dict[str, Any]]:
    return [
        {
            "job": job,
            "position": cell.index,
            "scenario": cell.scenario.name,
            "design": cell.design.label,
            "body": cell.model_dump_json(),
        }
        for cell in finished
    ]


def add(connection: Connection, rows: list[dict[str, Any]]) -> None:
    if rows:
        connection.execute(insert(cells), rows)


@dataclass(frozen=True)
class Selection:
    """A job's cells, or those that pass some filters."""

    job: int
    filters: Filters = field(default_factory=Filters)
    # The cells that pass, in order. None is all.
    indices: list[int] | None = None


def page(database: Database, selection: Selection, first: int, limit: int) -> list[tuple[int, str]]:
    """The index and JSON of cells, in order, from index `first`."""
    query = select(cells.c.position, cells.c.body).where(cells.c.job == selection.job)
    if (indices := selection.indices) is None:
        stretches = iter([cells.c.position >= first])
    else:
        starts = range(bisect_left(indices, first), len(indices), _PAGE)
        stretches = (cells.c.position.in_(indices[start : start + _PAGE]) for start in starts)
    found: list[tuple[int, str]] = []
    with database.read() as connection:
        for stretch in stretches:
            some = query.where(stretch).order_by(cells.c.position).limit(limit - len(found))
            found += [(row.position, row.body) for row in connection.execute(some)]
            if len(found) == limit:
                break
    return found


def stream(database: Database, selection: Selection) -> Iterator[str]:
    """Every cell's JSON. A slow reader holds no connection between pages."""
    first = 0
    while rows := page(database, selection, first, _PAGE):
        yield from (body for _, body in rows)
        first = rows[-1][0] + 1
    # If the job was deleted meanwhile this raises, so that a part cannot pass for the whole.
    request_text(database, selection.job)


def by_index(database: Database, job: int, indices: Collection[int]) -> Iterator[str]:
    ordered = sorted(indices)
    for start in range(0, len(ordered), _PAGE):
        wanted = cells.c.position.in_(ordered[start : start + _PAGE])
        with database.read() as connection:
            bodies = list(
                connection.scalars(select(cells.c.body).where(cells.c.job == job, wanted))
            )
        yield from bodies
