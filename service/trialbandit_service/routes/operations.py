"""Liveness, readiness and Prometheus metrics."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Literal, get_args

import anyio
from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from trialbandit.store import counters
from trialbandit.store.readiness import NotReady, check_progress, check_storage
from trialbandit.study.results.cell import Output
from trialbandit.study.results.job import Status
from trialbandit_service.context import Service
from trialbandit_service.problems import Refusal, documented

log = logging.getLogger(__name__)
router = APIRouter(tags=["operations"])

_CHECK_SECONDS = 3
_NO_DATABASE = "The database is down, read-only, full or damaged."


class Health(Output):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def liveness() -> Health:
    """Whether the process answers."""
    return Health()


@router.get("/readyz", responses=documented(503))
async def readiness(service: Service) -> Health:
    """Whether jobs can run: the database takes writes, and workers can be woken and do work."""
    database, lease = service.database, service.settings.lease_seconds
    workers = "The broker cannot be reached or its certificate is refused."
    if not service.settings.broker_url:
        workers = "The workers keep crashing."
    await _require(partial(check_storage, database), _NO_DATABASE)
    await _require(service.workers.check, workers)
    await _require(partial(check_progress, database, lease), _NO_DATABASE)
    return Health()


async def _require(check: Callable[[], None], otherwise: str) -> None:
    try:
        with anyio.fail_after(_CHECK_SECONDS):
            await anyio.to_thread.run_sync(check, abandon_on_cancel=True)
    except Exception as error:
        log.warning("Not ready: %r", error)
        # This route needs no key, and other errors can name hosts and users.
        detail = str(error) if isinstance(error, NotReady) else f"{otherwise} See the log."
        raise Refusal("unavailable", detail) from None


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(503))
def metrics(service: Service) -> Response:
    """Prometheus metrics for the whole deployment. Every API process gives the same."""
    text = generate_latest(_Metrics(counters.snapshot(service.database)))
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@dataclass
class _Metrics(Collector):
    state: counters.Snapshot

    def collect(self) -> Iterator[Metric]:
        state, totals = self.state, self.state.totals
        yield GaugeMetricFamily("trialbandit_queue_depth", "Chunks waiting", state.chunks_waiting)
        yield GaugeMetricFamily("trialbandit_chunks_running", "Chunks leased", state.chunks_running)
        jobs = GaugeMetricFamily("trialbandit_jobs", "Stored jobs", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], state.jobs_by_status[status])
        yield jobs
        bounds = map(floatToGoString, counters.CHUNK_BUCKETS.values())
        yield HistogramMetricFamily(
            "trialbandit_chunk_seconds",
            "Time to simulate a chunk",
            list(zip(bounds, accumulate(totals[b] for b in counters.CHUNK_BUCKETS), strict=True)),
            totals[counters.CHUNK_SECONDS],
        )
        yield CounterMetricFamily(
            "trialbandit_chunk_retries",
            "Attempts after a lost or failed one",
            totals[counters.RETRIES],
        )
        yield CounterMetricFamily(
            "trialbandit_patients_simulated", "Patients in stored chunks", totals[counters.PATIENTS]
        )
