"""Jobs as their owners see them: submitting, finding, cancelling and deleting."""

import hashlib
import json
import re
import uuid
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select, update

from trialbandit.engine.planning.chunks import Chunk, Workload, plan_chunks
from trialbandit.engine.planning.runs import Run
from trialbandit.errors import TrialbanditError
from trialbandit.store.database import Database, now, upsert
from trialbandit.store.locks import lock_job, take_turn
from trialbandit.store.tables import chunks, jobs, owners, requests, tallies
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.stored import AS_STORED
from trialbandit.study.request.study import Study
from trialbandit.study.results.job import UNFINISHED, Status
from trialbandit.version import ENGINE_VERSION

_ID = re.compile(r"[0-9a-f-]{36}")
# An engine version.
_FIRST_TO_RELABEL = 3


class NoSuchJob(TrialbanditError):
    """The job does not exist, or is another owner's."""


class KeyReused(TrialbanditError):
    """The idempotency key belongs to a different study."""


class TooManyJobs(TrialbanditError):
    """The owner is at the limit of unfinished jobs."""


class DamagedWork(TrialbanditError):
    """A stored chunk or tally is not what was written."""


@dataclass(frozen=True)
class StoredJob:
    """A row of `jobs`, and when it was read."""

    row: Row[Any]
    read_at: float


def submit(
    database: Database, owner: str, submitted: Study, grid: Grid, key: str | None, limit: int
) -> tuple[StoredJob, str]:
    """Write a job and its chunks in one transaction. Returns it and its `request_text`.

    `submitted` is the grid's study before it was given a seed: a repeated request has none either.
    """
    fingerprint = _fingerprint(submitted)
    planned = plan_chunks(grid)
    with database.write() as connection:
        # So that both checks below hold. Locking the owner's row would hold up workers' claims.
        take_turn(connection, f"submissions of {owner}")
        newcomer = upsert(connection.dialect.name, owners).values(name=owner, served_at=0)
        connection.execute(newcomer.on_conflict_do_nothing())
        theirs = jobs.c.owner == owner
        if key is not None:
            query = select(jobs).where(theirs, jobs.c.idempotency_key == key)
            if earlier := connection.execute(query).first():
                if earlier.fingerprint != fingerprint and not _relabelled(
                    connection, earlier, submitted
                ):
                    raise KeyReused
                return StoredJob(earlier, now(connection)), _request_text(
                    connection, earlier.number
                )
        unfinished = select(func.count()).where(theirs, jobs.c.status.in_(UNFINISHED))
        if connection.execute(unfinished).scalar_one() >= limit:
            raise TooManyJobs

        new = insert(jobs).values(
            id=str(uuid.uuid4()),
            owner=owner,
            idempotency_key=key,
            fingerprint=fingerprint,
            name=grid.study.name,
            created_at=now(connection),
            **from_the_start(grid, planned),
        )
        job = connection.execute(new.returning(jobs)).one()
        study = grid.study.model_dump_json()
        connection.execute(insert(requests).values(job=job.number, study=study))
        add_chunks(connection, job.number, planned.chunks)
    return StoredJob(job, job.created_at), study


def _fingerprint(study: Study) -> str:
    """Defaults are left out, so that a request can be repeated across an upgrade that adds one."""
    rules = " ".join(design.rule for design in study.designs)
    return hashlib.sha256(
        (rules + study.model_dump_json(exclude_defaults=True)).encode()
    ).hexdigest()


def _relabelled(connection: Connection, job: Row[Any], study: Study) -> bool:
    """Whether this is the study of a job from before labels were made true and distinct."""
    if job.engine_version >= _FIRST_TO_RELABEL:
        return False
    then = json.loads(_request_text(connection, job.number))
    renamed = {
        axis: [
            entry.model_copy(update={key: old[key]})
            for entry, old in zip(getattr(study, axis), then[axis], strict=False)
        ]
        + getattr(study, axis)[len(then[axis]) :]
        for axis, key in (("scenarios", "name"), ("designs", "label"))
    }
    return bool(job.fingerprint == _fingerprint(study.model_copy(update=renamed)))


def from_the_start(grid: Grid, planned: Workload) -> dict[str, Any]:
    """The columns of a job on which no work has been done."""
    return {
        "status": "queued",
        "engine_version": int(ENGINE_VERSION),
        "cells_done": 0,
        "cells_total": grid.cells,
        "work_done": 0,
        "work_total": planned.seconds,
        "started_at": None,
        "served_at": 0,
    }


def add_chunks(connection: Connection, job: int, planned: list[Chunk]) -> None:
    rows = [
        {"job": job, "leased_until": 0, "attempts": 0, **chunk._asdict()}
        | {"runs": json.dumps(chunk.runs) if chunk.runs else None}
        for chunk in planned
    ]
    if rows:
        connection.execute(insert(chunks), rows)


def read_chunk(row: Row[Any]) -> Chunk:
    try:
        runs = tuple(Run(*settings) for settings in json.loads(row.runs or "[]"))
    except (ValueError, TypeError) as error:
        raise DamagedWork from error
    return Chunk(row.start, row.stop, row.seconds, runs)


def drop_work(connection: Connection, job: int) -> None:
    """Without its chunks, no worker can renew a lease on the job or commit to it."""
    for table in (chunks, tallies):
        connection.execute(delete(table).where(table.c.job == job))


def end(connection: Connection, job: int, status: Status, error: str | None = None) -> None:
    """Finish a job that is locked, or has no chunk left. Its finished cells stay."""
    ending = {"status": status, "error": error, "finished_at": now(connection)}
    connection.execute(update(jobs).where(jobs.c.number == job).values(ending))
    drop_work(connection, job)


def _owned(connection: Connection, owner: str, job_id: str) -> Row[Any]:
    query = select(jobs).where(jobs.c.id == job_id, jobs.c.owner == owner)
    if _ID.fullmatch(job_id) and (row := connection.execute(query).first()):
        return row
    raise NoSuchJob


def find(database: Database, owner: str, job_id: str) -> StoredJob:
    with database.read() as connection:
        return StoredJob(_owned(connection, owner, job_id), now(connection))


def request_text(database: Database, job: int) -> str:
    """The job's study as JSON, exactly as it was stored."""
    with database.read() as connection:
        return _request_text(connection, job)


def _request_text(connection: Connection, job: int) -> str:
    study: str | None = connection.scalar(select(requests.c.study).where(requests.c.job == job))
    if study is None:
        raise NoSuchJob
    return study


def request_length(database: Database, job: int) -> int:
    query = select(func.length(requests.c.study)).where(requests.c.job == job)
    with database.read() as connection:
        return connection.scalar(query) or 0


def load_study(database: Database, job: int) -> Study:
    return Study.model_validate_json(request_text(database, job), context=AS_STORED)


def load_grid(database: Database, job: int) -> Grid:
    return Grid(load_study(database, job))


def newest(
    database: Database, owner: str, status: Status | None, before: int | None, limit: int
) -> list[StoredJob]:
    query = select(jobs).where(jobs.c.owner == owner).order_by(jobs.c.number.desc()).limit(limit)
    if status:
        query = query.where(jobs.c.status == status)
    if before is not None:
        query = query.where(jobs.c.number < before)
    with database.read() as connection:
        read_at = now(connection)
        return [StoredJob(row, read_at) for row in connection.execute(query)]


def still_unfinished(database: Database, numbers: Collection[int]) -> set[int]:
    query = select(jobs.c.number).where(jobs.c.number.in_(numbers), jobs.c.status.in_(UNFINISHED))
    with database.read() as connection:
        return set(connection.scalars(query))


def cancel(database: Database, owner: str, job_id: str) -> None:
    """A job that has already ended stays as it is."""
    with database.write() as connection:
        number = _owned(connection, owner, job_id).number
        if lock_job(connection, number, jobs.c.status.in_(UNFINISHED)):
            end(connection, number, "cancelled")


def remove(database: Database, owner: str, job_id: str) -> None:
    with database.write() as connection:
        _delete(connection, _owned(connection, owner, job_id).number)


def _delete(connection: Connection, job: int) -> None:
    lock_job(connection, job)
    connection.execute(delete(jobs).where(jobs.c.number == job))


def expire(database: Database, days: float) -> list[str]:
    """Delete the jobs that ended longer ago than this, a transaction each, and return their ids."""
    with database.read() as connection:
        old = jobs.c.finished_at < now(connection) - days * 86_400
        expired = connection.execute(select(jobs.c.number, jobs.c.id).where(old)).all()
    for job in expired:
        with database.write() as connection:
            _delete(connection, job.number)
    return [job.id for job in expired]
