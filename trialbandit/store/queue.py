"""The queue of chunks. A worker claims one under a lease, and only the current lease can commit."""

import logging
import time
import uuid
from collections.abc import Callable
from typing import Any

from sqlalchemy import ColumnElement, Row, exists, func, select

from trialbandit.engine.planning.assembly import Tallies, family, finish_ready, merge
from trialbandit.engine.planning.chunks import count_patients
from trialbandit.settings import Settings
from trialbandit.store import counters, leases, results
from trialbandit.store.database import Database
from trialbandit.store.jobs import DamagedWork, add_chunks, end, read_chunk
from trialbandit.store.leases import Lease
from trialbandit.store.locks import lock_job, lock_tallies, share_job
from trialbandit.store.tables import chunks, jobs
from trialbandit.study.request.grid import Grid

log = logging.getLogger(__name__)

# Leases lapse in an outage through no fault of their workers, who get this long to renew them.
_SECONDS_TO_RENEW = 5
_LOST = (
    "its worker stopped answering. It may have crashed or run out of memory, or "
    "TRIALBANDIT_LEASE_SECONDS may be too short."
)
_DAMAGED = (
    "Work that was stored for this job was found damaged, so the database needs checking. "
    "Submit the job's request again to get the numbers that it would have given."
)


class Queue:
    def __init__(
        self, database: Database, settings: Settings, wake: Callable[[int], None] = lambda _: None
    ) -> None:
        """`wake` is told how many more workers a new round could use."""
        self.database = database
        self._wake = wake
        self.lease_seconds = settings.lease_seconds
        self.max_attempts = settings.max_attempts

    def _claimable(self) -> dict[str, Any]:
        """The parameters of `IS_CLAIMABLE`."""
        return {"lapsed_too": time.monotonic() - self.database.failed_at >= _SECONDS_TO_RENEW}

    def waiting(self, at_most: int) -> int:
        """How many chunks could be claimed now."""
        some = select(chunks.c.job).where(leases.IS_CLAIMABLE).limit(at_most)
        count = select(func.count()).select_from(some.subquery())
        with self.database.read() as connection:
            return connection.execute(count, self._claimable()).scalar_one()

    def claim(self) -> Lease | None:
        """Take a chunk from the job whose turn it is."""
        tried: list[int] = []
        while job := self._next_job(tried):
            try:
                if lease := self._claim_from(job):
                    return lease
            except DamagedWork:
                self._give_up(job.number, _DAMAGED)
            tried.append(job.number)
        self._fail_jobs_without_work()
        return None

    def _next_job(self, tried: list[int]) -> Row[int, str, str] | None:
        with self.database.read() as connection:
            return connection.execute(leases.NEXT_JOB, self._claimable() | {"tried": tried}).first()

    def _claim_from(self, job: Row[int, str, str]) -> Lease | None:
        token = uuid.uuid4().hex
        terms = {"of_job": job.number, "token": token, "lease_seconds": self.lease_seconds}
        with self.database.write() as connection:
            share_job(connection, job.number)
            if not (row := connection.execute(leases.TAKE, terms | self._claimable()).first()):
                return None
            lease = Lease(job.number, job.id, read_chunk(row), token, row.attempts)
            connection.execute(leases.SERVE_JOB, {"of_job": job.number})
            connection.execute(leases.SERVE_OWNER, {"owner": job.owner})
            if 1 < lease.attempt <= self.max_attempts:
                counters.add(connection, {counters.RETRIES: 1})
        if lease.attempt <= self.max_attempts:
            return lease
        self._give_up(job.number, _failed(self.max_attempts, _LOST), _is_held(lease))
        return None

    def renew(self, lease: Lease) -> bool:
        """False if the chunk has gone to another worker, or its job has ended."""
        terms = lease.key | {"lease_seconds": self.lease_seconds}
        with self.database.write() as connection:
            return connection.execute(leases.RENEW, terms).rowcount > 0

    def hand_back(self, lease: Lease) -> None:
        """Give a chunk up without using one of its attempts."""
        self._release(lease, used=lease.attempt - 1)

    def fail(self, lease: Lease, cause: str) -> None:
        """Give a chunk up after an error. Its last attempt fails the job."""
        if lease.attempt < self.max_attempts:
            self._release(lease, used=lease.attempt)
        else:
            self._give_up(lease.job, _failed(lease.attempt, cause), _is_held(lease))

    def _release(self, lease: Lease, used: int) -> None:
        with self.database.write() as connection:
            connection.execute(leases.RELEASE, lease.key | {"used": used})

    def commit(self, lease: Lease, grid: Grid, tallies: Tallies, seconds: float) -> bool:
        """Replace a chunk with its result and what follows from it. False if it is not needed."""
        try:
            return self._commit(lease, grid, tallies, seconds)
        except DamagedWork:
            self._give_up(lease.job, _DAMAGED, _is_held(lease))
            return False

    def _commit(self, lease: Lease, grid: Grid, tallies: Tallies, seconds: float) -> bool:
        with self.database.read() as connection:
            ready, left = finish_ready(grid, tallies, results.StoredTallies(connection, lease.job))
        rows = results.as_rows(lease.job, ready)
        totals = counters.for_chunk(seconds, count_patients(grid, lease.chunk))

        with self.database.write() as connection:
            share_job(connection, lease.job)
            if not connection.execute(leases.FINISH, lease.key).rowcount:
                return False
            results.add(connection, rows)
            lock_tallies(connection, lease.job, {family(grid, run.number) for run in left})
            merged, following = merge(grid, left, results.StoredTallies(connection, lease.job))
            results.add(connection, results.as_rows(lease.job, merged))
            add_chunks(connection, lease.job, following)
            # Commits take turns from here, so exactly one sees that it is the last.
            done = {"cells": len(ready) + len(merged), "work": lease.chunk.seconds}
            if last := connection.scalar(leases.ADVANCE, done | {"of_job": lease.job}):
                end(connection, lease.job, "succeeded")
            counters.add(connection, totals)
        if last:
            log.info("job %s succeeded", lease.job_id)
        # This worker takes one of them itself.
        if len(following) > 1:
            self._wake(len(following) - 1)
        return True

    def _give_up(self, number: int, error: str, *conditions: ColumnElement[bool]) -> None:
        with self.database.write() as connection:
            if job := lock_job(connection, number, leases.IS_OURS, *conditions):
                end(connection, number, "failed", error)
                log.error("job %s failed: %s", job.id, error)

    def _fail_jobs_without_work(self) -> None:
        """Only a lost row can leave an unfinished job without a chunk. It would wait for ever."""
        idle = ~exists().where(chunks.c.job == jobs.c.number)
        with self.database.read() as connection:
            numbers = connection.scalars(select(jobs.c.number).where(leases.IS_OURS, idle)).all()
        for number in numbers:
            self._give_up(number, _DAMAGED, idle)


def _is_held(lease: Lease) -> ColumnElement[bool]:
    return exists().where(chunks.c.job == lease.job, chunks.c.lease == lease.token)


def _failed(attempts: int, cause: str) -> str:
    return f"A chunk of the work failed {attempts} times. The last time, {cause}"
