"""Assembles the FastAPI application."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

from fastapi import Depends, FastAPI
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from trialbandit.settings import Settings, bundled
from trialbandit.store.database import Database, DatabaseUnavailable
from trialbandit.store.jobs import expire
from trialbandit_service.access import Gate
from trialbandit_service.context import Context, Workers
from trialbandit_service.cutting_off import CutOff
from trialbandit_service.methods import HeadAsGet
from trialbandit_service.openapi import complete_schema
from trialbandit_service.problems import documented, handle_errors
from trialbandit_service.queries import refuse_misread_queries
from trialbandit_service.routes import examples, figures, findings, jobs, model, operations, results
from trialbandit_service.waiting import Watcher

log = logging.getLogger(__name__)

_WEB = Path(__file__).parent / "web"
_PAGE_POLICY = "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'"
_EXPIRY_SECONDS = 600
_DESCRIPTION = """
Simulates response-adaptive trial designs with missing outcomes. Submit a study, poll its job, and
fetch the operating characteristics.

Later versions will add fields, enum values and CSV columns: ignore those that you do not know. Any
part of a metric may be null.
"""


def create_app(
    settings: Settings, database: Database, workers: Workers, on_loopback: bool
) -> FastAPI:
    context = Context(settings, database, workers, Watcher(database))

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        workers.wake()
        expiring = asyncio.create_task(_expire_old_jobs(database, settings.expire_after_days))
        yield
        expiring.cancel()

    app = FastAPIOffline(
        title="trialbandit",
        version=version("trialbandit"),
        description=_DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        lifespan=lifespan,
    )
    app.state.context = context
    app.add_middleware(HeadAsGet)
    app.add_middleware(Gate, settings=settings, on_loopback=on_loopback)
    app.add_middleware(CutOff)
    handle_errors(app)
    for routes in (jobs, results, findings, figures, model):
        app.include_router(
            routes.router,
            dependencies=[Depends(refuse_misread_queries)],
            responses=documented(401, 403, 422, 503),
        )
    app.include_router(operations.router, responses=documented(403))
    app.include_router(examples.router)
    complete_schema(app)

    @app.get("/", include_in_schema=False)
    async def web_page() -> FileResponse:
        return FileResponse(_WEB / "index.html", headers={"Content-Security-Policy": _PAGE_POLICY})

    app.mount("/static/examples", StaticFiles(directory=bundled("examples")))
    app.mount("/static", StaticFiles(directory=_WEB))
    return app


async def _expire_old_jobs(database: Database, days: float | None) -> None:
    while days is not None:
        try:
            for job_id in await run_in_threadpool(expire, database, days):
                log.info("job %s expired", job_id)
        except DatabaseUnavailable as error:
            log.warning("%s", error)
        await asyncio.sleep(min(_EXPIRY_SECONDS, max(days * 86_400 / 10, 1)))
