"""A job's results in words: its findings, and the tables that the web page shows."""

import json

from fastapi import APIRouter

from trialbandit.presenting.slices import Filters, slices
from trialbandit.presenting.tables import Table, tables
from trialbandit.presenting.vocabulary import analysis_sentence, error_sentence
from trialbandit.results.cell import Output
from trialbandit.store import jobs, results
from trialbandit_service.context import Service
from trialbandit_service.problems import documented
from trialbandit_service.queries import Cursor, Limit
from trialbandit_service.routes.results import Selection

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(404, 409))


class TablePage(Output):
    analysis: str
    """The test, alpha and the critical value, in words."""
    note: str
    """How to read the numbers."""
    items: list[Table]
    """A table goes on in the next page's table that has the same caption."""
    next_cursor: str | None


@router.get("/tables")
def get_tables(
    selection: Selection, service: Service, cursor: Cursor, limit: Limit = 100
) -> TablePage:
    """A page of cells as tables of text. It serves the web page: its wording may change."""
    grid = jobs.load_grid(service.database, selection.job)
    rows = results.page(service.database, selection, cursor or 0, limit + 1)
    cells = {index: json.loads(body) for index, body in rows[:limit]}
    parts = slices(grid, Filters(selection.scenario, selection.design))
    return TablePage(
        analysis=analysis_sentence(grid.study),
        note=error_sentence(grid.study),
        items=tables(grid.study, parts, cells),
        next_cursor=str(rows[limit][0]) if len(rows) > limit else None,
    )
