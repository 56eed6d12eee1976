"""A job's cells, as pages of JSON and as CSV."""

import json
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse

from trialbandit.report.presenting.slices import slices
from trialbandit.store import results
from trialbandit.store.database import Database
from trialbandit.study.request.filters import Filters
from trialbandit.study.results.job import CellPage
from trialbandit.study.results.records import columns, csv_text
from trialbandit_service.context import OwnedJob, OwnersShare, Service, require_success
from trialbandit_service.long_work import stored_grid, stored_study
from trialbandit_service.problems import documented
from trialbandit_service.queries import Cursor, DesignLabel, Limit, ScenarioName

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409))


async def _selection(
    job: OwnedJob,
    share: OwnersShare,
    scenario: ScenarioName = None,
    design: DesignLabel = None,
    analysis: Annotated[
        int | None, Query(ge=0, description="Only the analysis at this position, from 0.")
    ] = None,
    partial: Annotated[bool, Query(description="Give the cells that are done so far.")] = False,
) -> results.Selection:
    if not partial:
        require_success(job)
    filters = Filters(scenario, design, analysis=analysis)
    if filters == Filters():
        return results.Selection(job.row.number)
    return await share.from_store(_filtered, job.row.number, filters)


def _filtered(database: Database, job: int, filters: Filters) -> results.Selection:
    parts = slices(stored_grid(database, job), filters)
    return results.Selection(
        job, filters, sorted(index for part in parts for index in part.indices())
    )


Selection = Annotated[results.Selection, Depends(_selection)]


@router.get("/results", response_model=CellPage)
def get_results(
    selection: Selection, service: Service, cursor: Cursor, limit: Limit = 100
) -> Response:
    """A page of cells, in the order of their index."""
    rows = results.page(service.database, selection, cursor or 0, limit + 1)
    next_cursor = str(rows[limit][0]) if len(rows) > limit else None
    items = ",".join(body for _, body in rows[:limit])
    page = f'{{"items":[{items}],"next_cursor":{json.dumps(next_cursor)}}}'
    return Response(page, media_type="application/json")


@router.get(
    "/results.csv",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def get_results_csv(
    job: OwnedJob, selection: Selection, service: Service, share: OwnersShare
) -> Response:
    """Every cell as a row, with dotted JSON paths for columns."""
    names = await share.from_store(_columns, selection.job)
    cells = map(json.loads, results.stream(service.database, selection))
    headers = {"Content-Disposition": f'attachment; filename="trialbandit-{job.row.id}.csv"'}
    return StreamingResponse(
        share.stream(csv_text(names, cells)), headers=headers, media_type="text/csv"
    )


def _columns(database: Database, job: int) -> list[str]:
    return columns(stored_study(database, job))
