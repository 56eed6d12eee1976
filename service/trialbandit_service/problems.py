"""Errors as problem details (RFC 9457)."""

import logging
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from trialbandit.errors import LimitError, Mistake, StudyError, UnreadableError
from trialbandit.store.database import DatabaseUnavailable
from trialbandit.store.jobs import NoSuchJob
from trialbandit.study.results.job import Problem
from trialbandit_service.methods import allowed_methods

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
# The last part of each `type`, with its status and title. Clients depend on these.
PROBLEMS = {
    "unreadable": (400, "The request cannot be read"),
    "unauthorized": (401, "A valid API key is needed"),
    "forbidden": (403, "The request comes from another site"),
    "not-found": (404, "Not found"),
    "method-not-allowed": (405, "Method not allowed"),
    "not-ready": (409, "The job has not succeeded"),
    "too-large": (413, "The request is too large"),
    "invalid": (422, "The request has mistakes"),
    "limit-exceeded": (422, "The request is over a limit"),
    "idempotency-key-reused": (422, "The idempotency key belongs to another study"),
    "too-many-jobs": (429, "Too many unfinished jobs"),
    "internal": (500, "Internal error"),
    "unavailable": (503, "The service is unavailable"),
}
_QUERY_DETAILS = {
    "int_parsing": "This must be a whole number. A list's entries are counted from 0.",
    "bool_parsing": "This must be true or false.",
    "string_pattern_mismatch": "Text cannot hold the NUL character.",
}
_RETRY_SECONDS = "5"
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": _RETRY_SECONDS},
    503: {"Retry-After": _RETRY_SECONDS},
}


class Refusal(Exception):
    """Ends a request with one of PROBLEMS."""

    def __init__(self, kind: str, detail: str, errors: list[Mistake] | None = None) -> None:
        super().__init__(kind, detail, errors)
        self.kind, self.detail, self.errors = kind, detail, errors

    def response(self) -> Response:
        status, title = PROBLEMS[self.kind]
        problem = Problem(
            type=f"urn:trialbandit:problem:{self.kind}",
            title=title,
            status=status,
            detail=self.detail,
            errors=self.errors,
        )
        return Response(problem.model_dump_json(), status, _HEADERS.get(status), MEDIA_TYPE)


def _from_mistakes(kind: str, errors: list[Mistake]) -> Refusal:
    more = f" There are {len(errors) - 1} more." if len(errors) > 2 else " There is 1 more."
    return Refusal(kind, f"{errors[0]}{more if len(errors) > 1 else ''}", errors)


def _as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case StudyError():
            kind = "limit-exceeded" if isinstance(error, LimitError) else "invalid"
            return _from_mistakes(kind, error.errors)
        case RequestValidationError():
            # FastAPI's own handler echoes the input, which it cannot always encode.
            mistakes = [
                Mistake(
                    pointer="/{}/{}".format(*found["loc"][:2]),
                    detail=_QUERY_DETAILS.get(found["type"], found["msg"] + "."),
                )
                for found in error.errors()
            ]
            return _from_mistakes("invalid", mistakes)
        case UnreadableError():
            return Refusal("unreadable", str(error))
        case ClientDisconnect():
            return Refusal("unreadable", "The client left before its reply.")
        case NoSuchJob():
            return Refusal("not-found", "There is no such job.")
        case DatabaseUnavailable():
            log.warning("%s", error)
            return Refusal("unavailable", "The database is unavailable. Nothing stored is lost.")
        case HTTPException(status_code=404):
            return Refusal("not-found", "There is no such route. /docs lists them.")
        case HTTPException(status_code=405):
            return Refusal("method-not-allowed", "This route does not take that method.")
    return Refusal("internal", "The service's log has the cause.")


def handle_errors(app: FastAPI) -> None:
    async def respond(request: Request, error: Exception) -> Response:
        response = _as_refusal(error).response()
        if response.status_code == 405:
            response.headers["Allow"] = allowed_methods(request)
        return response

    for kind in (
        Refusal,
        StudyError,
        RequestValidationError,
        UnreadableError,
        ClientDisconnect,
        NoSuchJob,
        DatabaseUnavailable,
        HTTPException,
        Exception,
    ):
        app.add_exception_handler(kind, respond)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of a route's errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {
            "description": "; ".join(title for code, title in PROBLEMS.values() if code == status),
            "content": content,
        }
        for status in statuses
    }
