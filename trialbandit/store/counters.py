"""The numbers behind the Prometheus metrics and the readiness check."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

from sqlalchemy import Connection, func, select

from trialbandit.store.database import NOW, Database, upsert
from trialbandit.store.tables import chunks, counters, jobs

RETRIES = "retries"
PATIENTS = "patients"
CHUNK_SECONDS = "chunk_seconds"
# Each counter holds the chunks that took longer than the previous bound, and at most this one.
CHUNK_BUCKETS = {f"chunks_to_{bound}": bound for bound in (0.1, 0.25, 0.5, 1, 2.5, 10, math.inf)}
# Times: when a worker was last unable to store a result, and when a write was last tried out.
BLOCKED_AT = "blocked_at"
CHECKED_AT = "checked_at"


def for_chunk(seconds: float, patients: int) -> dict[str, float]:
    bucket = next(name for name, bound in CHUNK_BUCKETS.items() if seconds <= bound)
    return {bucket: 1, CHUNK_SECONDS: seconds, PATIENTS: patients}


def add(connection: Connection, amounts: dict[str, float]) -> None:
    """Do this last in a transaction: every worker needs these rows. In order, against deadlock."""
    rows = [{"name": name, "value": amounts[name]} for name in sorted(amounts)]
    connection.execute(_adding(connection.dialect.name), rows)


@cache
def _adding(dialect: str) -> Any:
    new = upsert(dialect, counters)
    total = {"value": counters.c.value + new.excluded.value}
    return new.on_conflict_do_update(index_elements=["name"], set_=total)


def stamp(connection: Connection, name: str) -> None:
    new = upsert(connection.dialect.name, counters).values(name=name, value=NOW)
    connection.execute(new.on_conflict_do_update(index_elements=["name"], set_={"value": NOW}))


def value(connection: Connection, name: str) -> float:
    return connection.scalar(select(counters.c.value).where(counters.c.name == name)) or 0.0


@dataclass(frozen=True)
class Snapshot:
    totals: dict[str, float]
    jobs_by_status: dict[str, int]
    chunks_waiting: int
    chunks_running: int


def snapshot(database: Database) -> Snapshot:
    with database.read() as connection:
        leased = chunks.c.leased_until >= NOW
        depth = select(func.count().filter(~leased), func.count().filter(leased))
        statuses = select(jobs.c.status, func.count()).group_by(jobs.c.status)
        return Snapshot(
            defaultdict(float, connection.execute(select(counters)).all()),
            defaultdict(int, connection.execute(statuses).all()),
            *connection.execute(depth).one(),
        )
