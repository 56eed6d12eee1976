"""Who waits for whom on Postgres. On SQLite every writer waits for every other.

Against deadlock, a transaction takes what it needs in this order:

1. a job: shared to claim or commit a chunk, and alone to cancel, fail, restart or delete it;
2. a chunk's row;
3. the tallies that it will merge;
4. the job's row, the owner's, and the counters. Every worker needs these, so they come last.

Advisory locks are granted in turn. A row's shared lock is not, and a cancellation could wait for
ever among busy workers.
"""

from typing import Any

from sqlalchemy import Connection, Row, select, text

from trialbandit.store.tables import jobs

# Families of tallies share this many locks, since Postgres has room for only some thousands.
_TALLY_LOCKS = 64
_ALONE = text("SELECT pg_advisory_xact_lock(hashtextextended(:name, 0))")
_SHARED = text("SELECT pg_advisory_xact_lock_shared(hashtextextended(:name, 0))")
_EACH = text("SELECT pg_advisory_xact_lock(:job, key) FROM unnest(CAST(:keys AS int[])) AS key")


def take_turn(connection: Connection, name: str, shared: bool = False) -> None:
    """Wait for other transactions that took this name to end, unless both share it."""
    if connection.dialect.name != "sqlite":
        connection.execute(_SHARED if shared else _ALONE, {"name": f"trialbandit {name}"})


def share_job(connection: Connection, job: int) -> None:
    take_turn(connection, f"job {job}", shared=True)


def lock_job(connection: Connection, job: int, *conditions: Any) -> Row[Any] | None:
    """Wait until no claim or commit is under way, and give the job's row if it meets these."""
    take_turn(connection, f"job {job}")
    query = select(jobs).where(jobs.c.number == job, *conditions).with_for_update()
    return connection.execute(query).first()


def lock_tallies(connection: Connection, job: int, families: set[int]) -> None:
    if families and connection.dialect.name != "sqlite":
        keys = sorted({family % _TALLY_LOCKS for family in families})
        connection.execute(_EACH, {"job": job, "keys": keys})
