"""The queue of chunks. A worker claims one under a lease, and only the current lease can commit."""

import logging
import time
import uuid
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, func, select, update

from trialbandit.planning.assembly import Tallies, finish_ready, merge
from trialbandit.planning.chunks import Chunk, count_patients
from trialbandit.request.grid import Grid
from trialbandit.results.job import UNFINISHED
from trialbandit.settings import Settings
from trialbandit.store import counters, results
from trialbandit.store.database import Database, now
from trialbandit.store.jobs import add_chunks, end, lock_job, read_chunk
from trialbandit.store.tables import chunks, jobs, owners
from trialbandit.version import ENGINE_VERSION

log = logging.getLogger(__name__)

# Leases lapse in an outage through no fault of their workers, who get this long to renew them.
_SECONDS_TO_RENEW = 5
_LOST = (
    "its worker stopped answering. It may have crashed or run out of memory, or "
    "TRIALBANDIT_LEASE_SECONDS may be too short."
)


@dataclass(frozen=True)
class Lease:
    job: int
    job_id: str
    chunk: Chunk
    token: str
    attempt: int

    @property
    def is_current(self) -> ColumnElement[bool]:
        this_chunk = (chunks.c.job == self.job) & (chunks.c.start == self.chunk.start)
        return this_chunk & (chunks.c.lease == self.token)


def _is_ours() -> ColumnElement[bool]:
    """A job is never merged from the chunks of two engine versions."""
    return jobs.c.status.in_(UNFINISHED) & (jobs.c.engine_version == int(ENGINE_VERSION))


class Queue:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.database = database
        self.lease_seconds = settings.lease_seconds
        self.max_attempts = settings.max_attempts

    def _claimable(self, at: float) -> ColumnElement[bool]:
        """Never leased, handed back, or under a lease that has lapsed."""
        if time.monotonic() - self.database.failed_at < _SECONDS_TO_RENEW:
            return chunks.c.lease.is_(None)
        return chunks.c.leased_until < at

    def waiting(self, at_most: int) -> int:
        """How many chunks could be claimed now."""
        with self.database.read() as connection:
            some = select(chunks.c.job).where(self._claimable(now(connection))).limit(at_most)
            return connection.execute(
                select(func.count()).select_from(some.subquery())
            ).scalar_one()

    def claim(self) -> Lease | None:
        """Take a chunk: from the owner served longest ago, and their job served longest ago."""
        tried: list[int] = []
        while (job := self._next_job(tried)) is not None:
            if lease := self._claim_from(job):
                return lease
            tried.append(job)
        return None

    def _next_job(self, tried: list[int]) -> int | None:
        with self.database.read() as connection:
            work = select(chunks.c.start).where(
                chunks.c.job == jobs.c.number, self._claimable(now(connection))
            )
            number: int | None = connection.scalar(
                select(jobs.c.number)
                .join(owners, owners.c.name == jobs.c.owner)
                .where(jobs.c.number.not_in(tried))
                .where(_is_ours(), work.limit(1).scalar_subquery().is_not(None))
                .order_by(owners.c.served_at, jobs.c.served_at, jobs.c.number)
                .limit(1)
            )
        return number

    def _claim_from(self, number: int) -> Lease | None:
        with self.database.write() as connection:
            job = lock_job(connection, number, _is_ours())
            at = now(connection)
            # A locked chunk is having its lease renewed.
            first = select(chunks).where(chunks.c.job == number, self._claimable(at))
            first = first.order_by(chunks.c.start).limit(1).with_for_update(skip_locked=True)
            if job is None or (row := connection.execute(first).first()) is None:
                return None
            if row.attempts >= self.max_attempts:
                _give_up(connection, job, row.attempts, _LOST)
                return None
            chunk = read_chunk(row)
            lease = Lease(number, job.id, chunk, uuid.uuid4().hex, row.attempts + 1)
            connection.execute(
                update(chunks)
                .where(chunks.c.job == number, chunks.c.start == chunk.start)
                .values(
                    lease=lease.token, leased_until=at + self.lease_seconds, attempts=lease.attempt
                )
            )
            connection.execute(
                update(jobs)
                .where(jobs.c.number == number)
                .values(status="running", started_at=job.started_at or at, served_at=at)
            )
            connection.execute(
                update(owners).where(owners.c.name == job.owner).values(served_at=at)
            )
            if row.attempts:
                counters.add(connection, {counters.RETRIES: 1})
        return lease

    def renew(self, lease: Lease) -> bool:
        """False if the chunk has gone to another worker, or its job has ended."""
        with self.database.write() as connection:
            until = now(connection) + self.lease_seconds
            renewal = update(chunks).where(lease.is_current).values(leased_until=until)
            return connection.execute(renewal).rowcount > 0

    def hand_back(self, lease: Lease) -> None:
        """Give a chunk up without using one of its attempts."""
        with self.database.write() as connection:
            _release(connection, lease, attempts=lease.attempt - 1)

    def fail(self, lease: Lease, cause: str) -> None:
        """Give a chunk up after an error. Its last attempt fails the job."""
        with self.database.write() as connection:
            job = lock_job(connection, lease.job)
            released = _release(connection, lease, attempts=lease.attempt)
            if job and released and lease.attempt >= self.max_attempts:
                _give_up(connection, job, lease.attempt, cause)

    def commit(self, lease: Lease, grid: Grid, tallies: Tallies, seconds: float) -> bool:
        """Replace a chunk with its result and what follows from it. False if the lease is lost."""
        with self.database.read() as connection:
            ready, left = finish_ready(grid, tallies, results.StoredTallies(connection, lease.job))
        rows = results.as_rows(lease.job, ready)
        totals = counters.for_chunk(seconds, count_patients(grid, lease.chunk))

        with self.database.write() as connection:
            job = lock_job(connection, lease.job)
            if not job or not connection.execute(delete(chunks).where(lease.is_current)).rowcount:
                return False
            merged, following = merge(grid, left, results.StoredTallies(connection, lease.job))
            add_chunks(connection, lease.job, following)
            rows += results.as_rows(lease.job, merged)
            results.add(connection, rows)
            done = job.cells_done + len(rows)
            connection.execute(
                update(jobs)
                .where(jobs.c.number == lease.job)
                .values(cells_done=done, work_done=job.work_done + lease.chunk.seconds)
            )
            if done == job.cells_total:
                end(connection, lease.job, "succeeded")
            counters.add(connection, totals)
        if done == job.cells_total:
            log.info("job %s succeeded", job.id)
        return True


def _release(connection: Connection, lease: Lease, attempts: int) -> bool:
    release = update(chunks).where(lease.is_current)
    release = release.values(lease=None, leased_until=0, attempts=attempts)
    return connection.execute(release).rowcount > 0


def _give_up(connection: Connection, job: Row[Any], attempts: int, cause: str) -> None:
    error = f"A chunk of the work failed {attempts} times. The last time, {cause}"
    end(connection, job.number, "failed", error)
    log.error("job %s failed: %s", job.id, error)
