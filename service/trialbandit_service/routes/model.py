"""Routes that need no job: a single trial, and the catalog."""

import threading

from fastapi import APIRouter, Response

from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.planning.admitting import admit_trace
from trialbandit.engine.trial.tracing import trace
from trialbandit.errors import LimitError, Mistake
from trialbandit.study.reading.validating import read_trace, validate
from trialbandit.study.request.bounds.work import spending_steps
from trialbandit.study.request.study import random_seed
from trialbandit.study.request.trace import TraceRequest
from trialbandit.study.results.catalog import Catalog, catalog
from trialbandit.study.results.trace import Trace
from trialbandit_service.bodies import Body, PlainBody
from trialbandit_service.context import OwnersShare, Service
from trialbandit_service.long_work import move_aside_if_spending
from trialbandit_service.openapi import request_body
from trialbandit_service.problems import documented

router = APIRouter(prefix="/v1", tags=["model"])

_MOST_TRACE_SECONDS = 120


@router.post(
    "/traces",
    response_model=Trace,
    responses=documented(400, 413),
    openapi_extra=request_body(TraceRequest),
)
async def trace_trial(body: PlainBody, share: OwnersShare) -> Response:
    """Simulate one trial at once, and return what happened to each patient."""
    request = await body.read_with(_read, share)
    return Response(await share.in_process(_trace_json, request), media_type="application/json")


def _read(body: Body) -> TraceRequest:
    document = body.document()
    request = validate(TraceRequest, document)
    if stopping := request.design.stopping:
        move_aside_if_spending(spending_steps(stopping, request.trial().scenario.n), body.limits)
    admit_trace(read_trace(document, body.limits).trial(), document, body.limits)
    return request


def _trace_json(request: TraceRequest) -> bytes:
    seed = random_seed() if request.seed is None else request.seed
    cancellation = Cancellation()
    deadline = threading.Timer(_MOST_TRACE_SECONDS, cancellation.request)
    deadline.start()
    try:
        return trace(request.trial(), seed, cancellation).model_dump_json().encode()
    except Cancelled:
        detail = f"Following this trial takes over {_MOST_TRACE_SECONDS} seconds. Try a smaller n."
        raise LimitError([Mistake(pointer="", detail=detail)]) from None
    finally:
        deadline.cancel()


@router.get("/catalog")
def get_catalog(service: Service) -> Catalog:
    """The rules, scenarios, imputation methods, tests, metrics and limits."""
    return catalog(service.settings)
