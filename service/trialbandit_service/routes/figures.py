"""A job's figures and its report."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from trialbandit.report.figures.plans import FigurePlan, KindName, plan_figures
from trialbandit.report.presenting.measures import measures
from trialbandit.store.database import Database
from trialbandit.study.request.filters import Filters
from trialbandit.study.results.cell import Output
from trialbandit_service.context import OwnedJob, OwnersShare, require_success
from trialbandit_service.drawing import WantedFigure, draw_figure, write_report
from trialbandit_service.long_work import stored_grid
from trialbandit_service.problems import documented
from trialbandit_service.queries import DesignLabel, ScenarioName

router = APIRouter(prefix="/v1/jobs/{id}", tags=["figures"], responses=documented(404, 409))

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
# Users' names are escaped in these files. This makes sure that nothing in them can run or load.
_INERT = {"Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'"}
_POSITION = "Only the entry at this position, from 0, with sweeps spelt out."


class Figure(Output):
    kind: KindName
    title: str
    url: str
    metrics: list[str]
    """What the URL's `metric` can be. Empty for a kind that always shows the same."""
    metric_names: list[str]
    """The plain name of each of `metrics`, in the same order."""
    default_metric: str | None
    """What it shows without `metric`. Null where that is not one metric."""


class FigureList(Output):
    items: list[Figure]


async def _filters(
    job: OwnedJob,
    scenario: ScenarioName = None,
    design: DesignLabel = None,
    missingness: Annotated[int | None, Query(ge=0, description=_POSITION)] = None,
    imputation: Annotated[int | None, Query(ge=0, description=_POSITION)] = None,
    analysis: Annotated[int | None, Query(ge=0, description=_POSITION)] = None,
) -> Filters:
    require_success(job)
    return Filters(scenario, design, missingness, imputation, analysis)


Filtered = Annotated[Filters, Depends(_filters)]


@router.get("/figures")
async def list_figures(
    request: Request, job: OwnedJob, filters: Filtered, share: OwnersShare
) -> FigureList:
    """The figures that suit this job, the most telling first. A large grid gets several a kind."""
    query = f"?{request.url.query}" if request.url.query else ""
    path = f"/v1/jobs/{job.row.id}"
    return await share.from_store(_figure_list, job.row.number, filters, path, query)


def _figure_list(
    database: Database, job: int, filters: Filters, job_path: str, query: str
) -> FigureList:
    plans = plan_figures(stored_grid(database, job), filters)
    return FigureList(items=[_listed(plan, job_path, query) for plan in plans])


def _listed(plan: FigurePlan, job_path: str, query: str) -> Figure:
    known = measures(plan.study, plan.part.arms) if plan.takes_metric else {}
    return Figure(
        kind=plan.kind,
        title=plan.title,
        url=f"{job_path}/figures/{plan.kind}/{plan.number}{query}",
        metrics=list(known),
        metric_names=[m.as_given(plan.study).label(plan.study) for m in known.values()],
        default_metric=plan.measure.path if plan.measure else None,
    )


@router.get(
    "/figures/{kind}/{number}",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
async def get_figure(
    job: OwnedJob,
    filters: Filtered,
    share: OwnersShare,
    kind: KindName,
    number: Annotated[int, Path(ge=1)],
    file_format: Annotated[Literal["svg", "png"], Query(alias="format")] = "svg",
    metric: Annotated[str | None, Query(description="Such as `ons` or `arms.0.bias`.")] = None,
) -> Response:
    """One figure. If filters leave fewer of this kind than `number`, the last is drawn."""
    wanted = WantedFigure(filters, kind, number, metric, file_format)
    image = await share.from_store_in_process(draw_figure, job.row.number, wanted)
    return Response(image, headers=_INERT, media_type=_MEDIA_TYPES[file_format])


@router.get("/report", response_class=HTMLResponse)
async def get_report(job: OwnedJob, share: OwnersShare) -> Response:
    """The simulation report, as one self-contained HTML file."""
    require_success(job)
    version = str(job.row.engine_version)
    page = await share.from_store_in_process(write_report, job.row.number, version)
    return HTMLResponse(page, headers=_INERT)
