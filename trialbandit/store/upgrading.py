"""Starts again the unfinished jobs of another engine version, which would otherwise be stranded."""

import logging
from functools import cache

from pydantic import ValidationError
from sqlalchemy import ColumnElement, delete, select, update

from trialbandit.engine.planning.chunks import plan_chunks
from trialbandit.store.database import NOW, Database
from trialbandit.store.jobs import (
    NoSuchJob,
    add_chunks,
    drop_work,
    end,
    from_the_start,
    load_grid,
)
from trialbandit.store.locks import lock_job
from trialbandit.store.tables import cells, jobs
from trialbandit.study.results.job import UNFINISHED
from trialbandit.version import ENGINE_VERSION

log = logging.getLogger(__name__)

# A later version's job is left to its own workers, until none has touched it for this many leases.
_LEASES_UNTIL_ABANDONED = 20
_UNREADABLE = "Its study has settings that this version of trialbandit cannot run."


@cache
def _stranded(lease_seconds: float) -> ColumnElement[bool]:
    ours, long_ago = int(ENGINE_VERSION), NOW - _LEASES_UNTIL_ABANDONED * lease_seconds
    abandoned = (jobs.c.served_at < long_ago) & (jobs.c.created_at < long_ago)
    other = (jobs.c.engine_version < ours) | ((jobs.c.engine_version > ours) & abandoned)
    return jobs.c.status.in_(UNFINISHED) & other


def adopt_stranded_jobs(database: Database, lease_seconds: float) -> None:
    stranded = _stranded(lease_seconds)
    with database.read() as connection:
        found = connection.execute(select(jobs.c.number, jobs.c.id).where(stranded)).all()
    for number, job_id in found:
        try:
            grid = load_grid(database, number)
        except NoSuchJob:
            continue
        except ValidationError:
            with database.write() as connection:
                if lock_job(connection, number, stranded):
                    end(connection, number, "failed", _UNREADABLE)
                    log.error("job %s failed: %s", job_id, _UNREADABLE)
            continue
        planned = plan_chunks(grid)
        with database.write() as connection:
            if lock_job(connection, number, stranded):
                restart = update(jobs).where(jobs.c.number == number)
                connection.execute(restart.values(from_the_start(grid, planned)))
                drop_work(connection, number)
                connection.execute(delete(cells).where(cells.c.job == number))
                add_chunks(connection, number, planned.chunks)
                log.warning("job %s starts again on engine version %s", job_id, ENGINE_VERSION)
