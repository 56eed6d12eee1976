"""What the routes share, and the dependencies through which they get it."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field
from email.message import Message
from typing import Annotated, Any, Protocol

from fastapi import Depends, Path, Request
from starlette.requests import ClientDisconnect

from trialbandit.reading.decoding import decode
from trialbandit.settings import Settings
from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit_service.drawing_pool import DrawingPool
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
    drawing_pool: DrawingPool
    # A lock for each owner.
    submitting: dict[str, asyncio.Lock] = field(default_factory=lambda: defaultdict(asyncio.Lock))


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


async def _body(request: Request, service: Service) -> bytes:
    """Counted as it arrives, so that the limit covers chunked bodies too."""
    limit = service.settings.max_body_bytes
    too_large = Refusal("too-large", f"The limit {service.settings.describe('max_body_bytes')}.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async for piece in request.stream():
            body += piece
            if len(body) > limit:
                raise too_large
    except ClientDisconnect:
        raise Refusal("unreadable", "The body was cut short.") from None
    return bytes(body)


def _document(request: Request, body: Annotated[bytes, Depends(_body)]) -> Any:
    """The body as JSON, whatever content type it claims: curl's default is a form."""
    header = Message()
    header["content-type"] = request.headers.get("content-type", "")
    return decode(body, header.get_content_charset())


Document = Annotated[Any, Depends(_document)]
