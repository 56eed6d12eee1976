"""From a body to a dry run's answer or a stored job. For a long body, in a side process."""

from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool

from trialbandit.errors import Mistake
from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit.study.reading.validating import check_spent_bounds, lay_out, parse_study
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.spent_bounds import SpentBounds
from trialbandit.study.request.study import Study
from trialbandit.study.request.warnings import warnings_for
from trialbandit.study.results.job import DryRun
from trialbandit_service.allowance import Share
from trialbandit_service.bodies import Body
from trialbandit_service.context import Context
from trialbandit_service.job_warnings import warnings_json
from trialbandit_service.problems import Refusal
from trialbandit_service.side_process import database_at


class Submitted(NamedTuple):
    """A stored job, with its request and its warnings as JSON."""

    job: jobs.StoredJob
    request: str
    warnings: str


def dry_run_json(body: Body) -> str:
    _, grid = _read(body)
    size = DryRun(
        cells=grid.cells,
        patients=grid.patients,
        request=grid.study,
        warnings=warnings_for(grid.study),
    )
    return size.model_dump_json()


async def submit(
    service: Context, share: Share, owner: str, body: Body, key: str | None
) -> Submitted:
    if body.is_long:
        return await share.in_process(_store_at, service.settings.database_url, owner, body, key)
    # An owner's burst of studies waits here, where it holds no thread and no connection.
    async with service.submitting[owner]:
        return await run_in_threadpool(_store, service.database, owner, body, key)


def _read(body: Body) -> tuple[Study, Grid]:
    document = body.document()
    study = parse_study(document, body.limits)
    grid = lay_out(study, document, body.limits)
    check_spent_bounds(SpentBounds.of(grid.study), document, body.limits)
    body.require_repeatable(grid.study)
    return study, grid


def _store_at(url: str, owner: str, body: Body, key: str | None) -> Submitted:
    return _store(database_at(url), owner, body, key)


def _store(database: Database, owner: str, body: Body, key: str | None) -> Submitted:
    study, grid = _read(body)
    limit = body.limits.max_unfinished_jobs
    try:
        job, request = jobs.submit(database, owner, study, grid, key, limit)
    except jobs.KeyReused:
        detail = "This key was used for a different study. Use a new key for each study."
        errors = [Mistake(pointer="/header/idempotency-key", detail=detail)]
        raise Refusal("idempotency-key-reused", detail, errors) from None
    except jobs.TooManyJobs:
        reached = body.limits.describe("max_unfinished_jobs")
        detail = f"The limit {reached}. Wait for a job to end, or cancel one."
        raise Refusal("too-many-jobs", detail) from None
    return Submitted(job, request, warnings_json(study))
