"""The statements that take, keep and give up a lease on a chunk.

They are built once, since building one costs more than running it.
"""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Boolean, Double, bindparam, delete, func, select, update

from trialbandit.engine.planning.chunks import Chunk
from trialbandit.store.database import NOW
from trialbandit.store.tables import chunks, jobs, owners
from trialbandit.study.results.job import UNFINISHED
from trialbandit.version import ENGINE_VERSION


@dataclass(frozen=True)
class Lease:
    job: int
    job_id: str
    chunk: Chunk
    token: str
    attempt: int

    @property
    def key(self) -> dict[str, Any]:
        """The parameters of `IS_CURRENT`."""
        return {"of_job": self.job, "at": self.chunk.start, "token": self.token}


_JOB = bindparam("of_job", type_=jobs.c.number.type)
_UNTIL = NOW + bindparam("lease_seconds", type_=Double)

# A job is never merged from the chunks of two engine versions.
IS_OURS = jobs.c.status.in_(UNFINISHED) & (jobs.c.engine_version == int(ENGINE_VERSION))
# Never leased, handed back, or under a lease that has lapsed.
IS_CLAIMABLE = chunks.c.lease.is_(None) | (
    (chunks.c.leased_until < NOW) & bindparam("lapsed_too", type_=Boolean)
)
IS_CURRENT = (
    (chunks.c.job == _JOB)
    & (chunks.c.start == bindparam("at"))
    & (chunks.c.lease == bindparam("token"))
)

_WORK = select(chunks.c.start).where(chunks.c.job == jobs.c.number, IS_CLAIMABLE).limit(1)
# Of the owner served longest ago, the job served longest ago.
NEXT_JOB = (
    select(jobs.c.number, jobs.c.id, jobs.c.owner)
    .join(owners, owners.c.name == jobs.c.owner)
    .where(jobs.c.number.not_in(bindparam("tried", expanding=True)))
    .where(IS_OURS, _WORK.scalar_subquery().is_not(None))
    .order_by(owners.c.served_at, jobs.c.served_at, jobs.c.number)
    .limit(1)
)

# A chunk that is locked is being claimed, renewed or committed.
_FIRST = (
    select(chunks.c.start)
    .where(chunks.c.job == _JOB, IS_CLAIMABLE)
    .order_by(chunks.c.start)
    .limit(1)
    .with_for_update(skip_locked=True)
    .correlate(None)
)
TAKE = (
    update(chunks)
    .where(chunks.c.job == _JOB, chunks.c.start == _FIRST.scalar_subquery())
    .where(select(jobs.c.number).where(jobs.c.number == _JOB, IS_OURS).exists())
    .values(lease=bindparam("token"), leased_until=_UNTIL, attempts=chunks.c.attempts + 1)
    .returning(chunks)
)
SERVE_JOB = (
    update(jobs)
    .where(jobs.c.number == _JOB)
    .values(status="running", started_at=func.coalesce(jobs.c.started_at, NOW), served_at=NOW)
)
SERVE_OWNER = update(owners).where(owners.c.name == bindparam("owner")).values(served_at=NOW)

RENEW = update(chunks).where(IS_CURRENT).values(leased_until=_UNTIL)
RELEASE = (
    update(chunks).where(IS_CURRENT).values(lease=None, leased_until=0, attempts=bindparam("used"))
)

FINISH = delete(chunks).where(IS_CURRENT)
# It says whether all the job's cells are now done.
ADVANCE = (
    update(jobs)
    .where(jobs.c.number == _JOB)
    .values(
        cells_done=jobs.c.cells_done + bindparam("cells"),
        work_done=jobs.c.work_done + bindparam("work"),
    )
    .returning(jobs.c.cells_done == jobs.c.cells_total)
)
