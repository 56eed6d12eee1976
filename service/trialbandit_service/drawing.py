"""Draws a stored job's figures and report. These run in a side process, which loads matplotlib."""

import json
from functools import partial
from typing import Literal

from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.presenting.measures import Cells
from trialbandit.store import jobs, results
from trialbandit_service.side_process import database_at


def stored_cells(url: str, job: int, indices: list[int]) -> Cells:
    bodies = results.by_index(database_at(url), job, indices)
    cells = {cell["index"]: cell for cell in map(json.loads, bodies)}
    if len(cells) < len(set(indices)):
        raise jobs.NoSuchJob
    return cells


def draw_figure(url: str, job: int, plan: FigurePlan, file_format: Literal["svg", "png"]) -> bytes:
    from trialbandit.report.figures.drawing import draw

    return draw(plan, partial(stored_cells, url, job), file_format)


def write_report(url: str, job: int, engine_version: str) -> str:
    from trialbandit.report.document.report import report

    grid = jobs.load_grid(database_at(url), job)
    return report(grid, engine_version, partial(stored_cells, url, job))
