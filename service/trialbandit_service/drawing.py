"""Draws a stored job's figures and report. These run in a side process, which loads matplotlib."""

import json
from functools import partial
from typing import Literal, NamedTuple

from trialbandit.report.figures.plans import KindName, plan_figures
from trialbandit.report.presenting.measures import Cells
from trialbandit.store import jobs, results
from trialbandit.store.database import Database
from trialbandit.study.request.filters import Filters
from trialbandit_service.problems import Refusal


class WantedFigure(NamedTuple):
    filters: Filters
    kind: KindName
    number: int
    metric: str | None
    file_format: Literal["svg", "png"]


def stored_cells(database: Database, job: int, indices: list[int]) -> Cells:
    bodies = results.by_index(database, job, indices)
    cells = {cell["index"]: cell for cell in map(json.loads, bodies)}
    if len(cells) < len(set(indices)):
        raise jobs.NoSuchJob
    return cells


def draw_figure(database: Database, job: int, wanted: WantedFigure) -> bytes:
    plans = plan_figures(jobs.load_grid(database, job), wanted.filters)
    candidates = [plan for plan in plans if plan.kind == wanted.kind][: wanted.number]
    if not candidates:
        detail = f"No {wanted.kind} figure suits this job's cells with these filters."
        raise Refusal("not-found", detail)
    plan = candidates[-1].showing(wanted.metric)
    from trialbandit.report.figures.drawing import draw

    return draw(plan, partial(stored_cells, database, job), wanted.file_format)


def write_report(database: Database, job: int, engine_version: str) -> str:
    from trialbandit.report.document.report import report

    grid = jobs.load_grid(database, job)
    return report(grid, engine_version, partial(stored_cells, database, job))
