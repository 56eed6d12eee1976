"""Submitting, polling, listing, cancelling and deleting jobs."""

import contextlib
import logging
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from trialbandit.store import jobs
from trialbandit.store.database import DatabaseUnavailable
from trialbandit.store.jobs import StoredJob
from trialbandit.study.request.study import Study
from trialbandit.study.results.job import (
    UNFINISHED,
    DryRun,
    Job,
    JobPage,
    JobSummary,
    Links,
    Progress,
    Status,
)
from trialbandit_service.allowance import Share
from trialbandit_service.bodies import study_body
from trialbandit_service.context import Context, JobId, OwnedJob, Owner, OwnersShare, Service
from trialbandit_service.openapi import request_body
from trialbandit_service.problems import documented
from trialbandit_service.queries import Cursor, Limit
from trialbandit_service.submitting import dry_run_json, submit
from trialbandit_service.waiting import seconds_to_wait

log = logging.getLogger(__name__)
router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_USUAL_CHUNK_SECONDS = 1


async def _patience(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(description="`wait=N` holds the reply until the job ends, for up to 60 seconds."),
    ] = None,
) -> float:
    return seconds_to_wait(request.headers.getlist("prefer"))


Patience = Annotated[float, Depends(_patience)]


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses={
        200: {"model": DryRun, "description": "A dry run"},
        **documented(400, 404, 413, 429),
    },
    openapi_extra=request_body(Study),
)
async def submit_job(
    request: Request,
    share: OwnersShare,
    service: Service,
    owner: Owner,
    patience: Patience,
    dry_run: Annotated[bool, Query(description="Check and size the study only.")] = False,
    idempotency_key: Annotated[
        str | None,
        Header(max_length=255, description="The same key and study give the same job again."),
    ] = None,
) -> Response:
    """Submit a study. It is stored before the reply is sent."""
    async with study_body(request, service) as body:
        if dry_run:
            size = await body.read_with(dry_run_json, share)
            return Response(size, media_type="application/json")
        job, study, warnings = await submit(service, share, owner, body, idempotency_key or None)
    service.workers.wake()
    service.warnings.remember(job, warnings)
    log.info("job %s submitted by %s: %d cells", job.row.id, owner, job.row.cells_total)
    # The job is stored now, so the client must learn its id whatever happens next.
    with contextlib.suppress(DatabaseUnavailable):
        job = await _when_ended(service, job, patience)
    response = _reply(job, study, warnings)
    response.status_code = 202
    response.headers["Location"] = _path(job)
    return response


@router.get("/{id}", response_model=Job, responses=documented(404))
async def get_job(
    job: OwnedJob, service: Service, share: OwnersShare, patience: Patience
) -> Response:
    """A job's status and progress."""
    return await _reply_from_store(service, share, await _when_ended(service, job, patience))


@router.get("")
def list_jobs(
    service: Service, owner: Owner, cursor: Cursor, status: Status | None = None, limit: Limit = 100
) -> JobPage:
    """Your jobs, newest first."""
    found = jobs.newest(service.database, owner, status, cursor, limit + 1)
    next_cursor = str(found[limit - 1].row.number) if len(found) > limit else None
    return JobPage(items=[_summary(job) for job in found[:limit]], next_cursor=next_cursor)


@router.post("/{id}/cancel", response_model=Job, responses=documented(404))
async def cancel_job(job_id: JobId, service: Service, share: OwnersShare, owner: Owner) -> Response:
    """Stop a job. Its finished cells stay, and a job that has already ended is left as it is."""
    await run_in_threadpool(jobs.cancel, service.database, owner, job_id)
    log.info("job %s cancelled by %s", job_id, owner)
    job = await run_in_threadpool(jobs.find, service.database, owner, job_id)
    return await _reply_from_store(service, share, job)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(job_id: JobId, service: Service, owner: Owner) -> None:
    """Delete a job and its results, stopping it if it is running."""
    jobs.remove(service.database, owner, job_id)
    log.info("job %s deleted by %s", job_id, owner)


async def _when_ended(service: Context, job: StoredJob, patience: float) -> StoredJob:
    if not patience or job.row.status not in UNFINISHED:
        return job
    await service.watcher.wait(job.row.number, patience)
    return await run_in_threadpool(jobs.find, service.database, job.row.owner, job.row.id)


async def _reply_from_store(service: Context, share: Share, job: StoredJob) -> Response:
    warnings = await service.warnings.as_json(job, share)
    request = await run_in_threadpool(jobs.request_text, service.database, job.row.number)
    return _reply(job, request, warnings)


def _reply(job: StoredJob, request: str, warnings: str) -> Response:
    """The stored request is spliced in as it is, so polling a large study costs little."""
    body = f'{_summary(job).model_dump_json()[:-1]},"warnings":{warnings},"request":{request}}}'
    headers = {"Retry-After": "1"} if job.row.status in UNFINISHED else {}
    return Response(body, headers=headers, media_type="application/json")


def _path(job: StoredJob) -> str:
    return f"/v1/jobs/{job.row.id}"


def _summary(job: StoredJob) -> JobSummary:
    row, path = job.row, _path(job)
    fraction, eta = min(row.work_done / row.work_total, 1), None
    if row.status == "succeeded":
        fraction, eta = 1.0, 0.0
    elif row.status == "running" and fraction:
        eta = round(max(job.read_at - row.started_at, 0) * (1 - fraction) / fraction, 1)
    elif (
        row.status == "running" and (elapsed := job.read_at - row.started_at) > _USUAL_CHUNK_SECONDS
    ):
        # There is no pace yet, so this goes by the estimate for one worker.
        eta = round(row.work_total - elapsed, 1) if row.work_total > elapsed else None
    times = {
        name: None
        if (seconds := getattr(row, name)) is None
        else datetime.fromtimestamp(seconds, UTC)
        for name in ("created_at", "started_at", "finished_at")
    }
    return JobSummary(
        id=row.id,
        name=row.name,
        status=row.status,
        progress=Progress(
            cells_done=row.cells_done,
            cells_total=row.cells_total,
            fraction=fraction,
            eta_seconds=eta,
        ),
        error=row.error,
        engine_version=str(row.engine_version),
        links=Links(
            self=path,
            results=f"{path}/results",
            csv=f"{path}/results.csv",
            figures=f"{path}/figures",
            report=f"{path}/report",
            findings=f"{path}/findings",
        ),
        **times,
    )
