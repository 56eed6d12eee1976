"""A job's results in words: its findings, and the tables that the web page shows."""

import json

from fastapi import APIRouter

from trialbandit.report.findings import findings
from trialbandit.report.presenting.methods import analysis_sentence, error_sentence
from trialbandit.report.presenting.slices import slices
from trialbandit.report.presenting.tables import Table, tables
from trialbandit.store import results
from trialbandit.store.database import Database
from trialbandit.study.results.cell import Output
from trialbandit.study.results.finding import Finding
from trialbandit_service.context import OwnedJob, OwnersShare, require_success
from trialbandit_service.long_work import stored_grid
from trialbandit_service.problems import documented
from trialbandit_service.queries import Cursor, Limit
from trialbandit_service.routes.results import Selection

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409))


class FindingList(Output):
    items: list[Finding]


class TablePage(Output):
    analysis: str
    """The test, alpha and the critical value, in words."""
    note: str
    """How to read the numbers."""
    items: list[Table]
    """A table goes on in the next page's table that has the same caption."""
    next_cursor: str | None


@router.get("/findings")
async def get_findings(job: OwnedJob, share: OwnersShare) -> FindingList:
    """What a statistician would say first about the results: at most twelve, cautions first."""
    require_success(job)
    return await share.from_store(_findings, job.row.number)


def _findings(database: Database, job: int) -> FindingList:
    cells = map(json.loads, results.stream(database, results.Selection(job)))
    return FindingList(items=findings(stored_grid(database, job), cells))


@router.get("/tables")
async def get_tables(
    selection: Selection, share: OwnersShare, cursor: Cursor, limit: Limit = 100
) -> TablePage:
    """A page of cells as tables of text. It serves the web page: its wording may change."""
    return await share.from_store(_tables, selection, cursor or 0, limit)


def _tables(database: Database, selection: results.Selection, first: int, limit: int) -> TablePage:
    grid = stored_grid(database, selection.job)
    rows = results.page(database, selection, first, limit + 1)
    cells = {index: json.loads(body) for index, body in rows[:limit]}
    parts = slices(grid, selection.filters)
    analyses = [entry.value for part in parts[:1] for entry in part.analyses]
    return TablePage(
        analysis=analysis_sentence(grid.study, analyses),
        note=error_sentence(grid.study, parts[0] if parts else None),
        items=tables(grid.study, parts, cells),
        next_cursor=str(rows[limit][0]) if len(rows) > limit else None,
    )
