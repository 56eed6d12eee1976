"""From a body to a dry run's answer or a stored job. For a large one, in a side process."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool

from trialbandit.engine.planning.admitting import admit_study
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
from trialbandit_service.long_work import (
    LongWork,
    briefly,
    move_aside_if_large,
    move_aside_if_spending,
    move_aside_if_swept,
)
from trialbandit_service.problems import Refusal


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
    if not body.is_long:
        # An owner's burst of studies waits here, where it holds no thread and no connection.
        async with service.submitting[owner]:
            with suppress(LongWork):
                storing = partial(_store, service.database, owner, body, key)
                return await run_in_threadpool(briefly, storing)
    return await share.from_store_in_process(_store, owner, body, key)


def _read(body: Body) -> tuple[Study, Grid]:
    document = body.document()
    move_aside_if_swept(document)
    study = parse_study(document, body.limits)
    grid = lay_out(study, document, body.limits)
    move_aside_if_large(grid)
    bounds = SpentBounds.of(grid.study)
    move_aside_if_spending(bounds.steps, body.limits)
    check_spent_bounds(bounds, document, body.limits)
    admit_study(grid, document, body.limits)
    body.require_repeatable(grid.study)
    return study, grid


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
