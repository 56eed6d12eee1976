"""What the routes share, and the dependencies through which they get it."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Annotated, Protocol

from fastapi import Depends, Path, Request

from trialbandit.settings import Settings
from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit_service.allowance import Allowance, Share
from trialbandit_service.job_warnings import JobWarnings
from trialbandit_service.problems import Refusal
from trialbandit_service.waiting import Watcher


class Workers(Protocol):
    """The embedded pool, or the broker in front of Celery's workers."""

    def wake(self) -> None: ...
    def check(self) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    workers: Workers
    watcher: Watcher
    allowance: Allowance = field(default_factory=Allowance)
    warnings: JobWarnings = field(default_factory=JobWarnings)
    # Locks for each owner.
    submitting: dict[str, asyncio.Lock] = field(default_factory=lambda: defaultdict(asyncio.Lock))
    uploading: dict[str, asyncio.Lock] = field(default_factory=lambda: defaultdict(asyncio.Lock))


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _owner(request: Request) -> str:
    owner: str = request.state.owner
    return owner


Service = Annotated[Context, Depends(_context)]
Owner = Annotated[str, Depends(_owner)]
JobId = Annotated[str, Path(alias="id", description="The job's id.")]


def _owned_job(job_id: JobId, service: Service, owner: Owner) -> jobs.StoredJob:
    return jobs.find(service.database, owner, job_id)


OwnedJob = Annotated[jobs.StoredJob, Depends(_owned_job)]


def require_success(job: jobs.StoredJob) -> None:
    if (status := job.row.status) != "succeeded":
        state = f"failed ({job.row.error})" if status == "failed" else f"is {status}"
        raise Refusal(
            "not-ready",
            f"The job {state}. Its results with ?partial=true give the cells that are done.",
        )


async def _share(request: Request, service: Service) -> Share:
    return Share(service.allowance, request, service.database, service.settings.database_url)


OwnersShare = Annotated[Share, Depends(_share)]
