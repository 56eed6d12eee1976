"""Whether jobs can run, as far as the database can tell.

It is all that an API process shares with Celery's workers, so they are judged by their work.
"""

import shutil
import time
from pathlib import Path

from sqlalchemy import Connection, false, func, select, text, update

from trialbandit.errors import TrialbanditError
from trialbandit.store import counters
from trialbandit.store.database import Database, now
from trialbandit.store.tables import chunks, jobs, owners
from trialbandit.study.results.job import UNFINISHED

# How long a refused write counts against the database. A blocked worker tries twice a second.
_REFUSAL_SECONDS = 3
# SQLite goes on for a while in the room that its log already has, so a write proves too little.
_LEAST_FREE_BYTES = 2**20
_LONGEST_WAIT_SECONDS = 15
_SECOND_LOOK_SECONDS = 1


class NotReady(TrialbanditError):
    """No job can run. Anyone may read the message."""


def check_storage(database: Database) -> None:
    if database.is_sqlite:
        _check_file(database)
    with database.write() as connection:
        if database.is_sqlite:
            counters.stamp(connection, counters.CHECKED_AT)
        else:
            # This needs the right to write, but takes no lock that a frozen process could keep.
            connection.execute(update(jobs).where(false()).values(served_at=0))
        blocked = now(connection) - counters.value(connection, counters.BLOCKED_AT)
    # A small write can succeed where a job or a result does not fit.
    if min(blocked, time.monotonic() - database.full_at) < _REFUSAL_SECONDS:
        raise NotReady("The database refuses jobs or their results. The logs have the cause.")


def _check_file(database: Database) -> None:
    if shutil.disk_usage(Path(str(database.engine.url.database))).free < _LEAST_FREE_BYTES:
        raise NotReady("The database's disk is full.")
    if database.seems_damaged:
        with database.read() as connection:
            if connection.scalar(text("PRAGMA quick_check(1)")) != "ok":
                raise NotReady("The database is damaged. Restore it from a backup.")
        database.seems_damaged = False


def check_progress(database: Database, lease_seconds: float) -> None:
    seconds = min(lease_seconds, _LONGEST_WAIT_SECONDS)
    # Twice, since a worker holds no lease between one long chunk and the next.
    for pause in (0, _SECOND_LOOK_SECONDS):
        time.sleep(pause)
        with database.read() as connection:
            if not _is_stalled(connection, seconds):
                return
    raise NotReady(f"Jobs are waiting, and no worker has taken any work for {seconds:g} seconds.")


def _is_stalled(connection: Connection, seconds: float) -> bool:
    at = now(connection)
    oldest = select(func.min(jobs.c.created_at)).where(jobs.c.status.in_(UNFINISHED))
    waiting_since = connection.scalar(oldest) or at
    last_claim = connection.scalar(select(func.max(owners.c.served_at))) or 0
    leased = select(chunks.c.job).where(chunks.c.leased_until >= at).limit(1)
    return max(waiting_since, last_claim) < at - seconds and connection.scalar(leased) is None
