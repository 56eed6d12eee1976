"""A client for the service."""

import functools
import logging
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from trialbandit.errors import ServiceError, StudyError
from trialbandit.report.exporting.results import Results
from trialbandit.study.reading.validating import validate
from trialbandit.study.request.fields import plain
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Cell
from trialbandit.study.results.job import (
    UNFINISHED,
    CellPage,
    Job,
    JobError,
    JobPage,
    JobSummary,
    Problem,
)

log = logging.getLogger(__name__)

_PASSING_STATUSES = (502, 503, 504)
_PAGE_SIZE = 1000

Reply = TypeVar("Reply", bound=BaseModel)


class Client:
    """Submits studies to a service, waits for them and fetches their results.

    A request that meets an outage is repeated for up to `patience` seconds, which covers a restart.
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8000", key: str | None = None, *, patience: float = 60
    ) -> None:
        try:
            self._http = httpx.Client(
                base_url=url if "://" in url else f"http://{url}",
                headers={b"Authorization": f"Bearer {key.strip()}".encode()} if key else None,
                timeout=httpx.Timeout(90, connect=10),
            )
        except httpx.InvalidURL as error:
            raise ServiceError(f"The service's address is not a URL: {error}") from None
        self._patience = patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def run(
        self,
        study: Study | Mapping[str, Any],
        *,
        on_progress: Callable[[float], None] | None = None,
    ) -> Results:
        """Submit a study, wait for it, and fetch all its results."""
        job = self.submit(study)
        with _named_if_interrupted(job):
            return self.results(self.wait(job, on_progress=on_progress))

    def submit(
        self, study: Study | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Start a job. It always has an idempotency key, so a repeated request cannot start two."""
        headers = {
            "Idempotency-Key": idempotency_key or str(uuid.uuid4()),
            "Content-Type": "application/json",
        }
        checked = validate(Study, study)
        written = study.as_written() if isinstance(study, Study) else study
        post = functools.partial(self._request, "POST", "/v1/jobs", headers=headers)
        try:
            # As it was written, which may be a small part of its size with the defaults filled in.
            reply = post(content=to_json(written, fallback=_as_json))
        except ServiceError as error:
            if error.status != 413:
                raise
            reply = post(content=checked.model_dump_json())
        return _read(Job, reply)

    def job(self, job: JobSummary | str) -> Job:
        """A job's current state. Here and below, a job may be given by its id."""
        return _read(Job, self._request("GET", _path(job)))

    def jobs(self, *, status: str | None = None) -> Iterator[JobSummary]:
        """Your jobs, newest first."""
        return self._all_pages(JobPage, "/v1/jobs", status=status)

    def wait(
        self,
        job: JobSummary | str,
        *,
        timeout: float | None = None,
        on_progress: Callable[[float], None] | None = None,
    ) -> Job:
        """Wait until a job has succeeded. Raises `JobError` if it ends otherwise.

        After `timeout` seconds this raises `TimeoutError`, and the job goes on. So it does after an
        interrupt, whose message names it.
        """
        with _named_if_interrupted(job):
            return self._wait(job, timeout, on_progress)

    def _wait(
        self,
        job: JobSummary | str,
        timeout: float | None,
        on_progress: Callable[[float], None] | None,
    ) -> Job:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            hold = min(1 if on_progress else 30, max(deadline - time.monotonic(), 0))
            reply = self._request("GET", _path(job), headers={"Prefer": f"wait={hold:.3f}"})
            state = _read(Job, reply)
            if on_progress:
                on_progress(state.progress.fraction)
            if state.status == "succeeded":
                return state
            if state.status not in UNFINISHED:
                raise JobError(state)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {state.id} is still {state.status}.")

    def cells(
        self,
        job: JobSummary | str,
        *,
        scenario: str | None = None,
        design: str | None = None,
        analysis: int | None = None,
        partial: bool = False,
    ) -> Iterator[Cell]:
        """A job's cells, a page at a time. With `partial`, those that are done so far.

        `scenario` is a name, `design` a label, and `analysis` a position from 0.
        """
        filters = {"scenario": scenario, "design": design, "analysis": analysis}
        return self._all_pages(CellPage, f"{_path(job)}/results", **filters, partial=partial)

    def results(self, job: JobSummary | str, *, partial: bool = False) -> Results:
        state = self.job(job)
        items = list(self.cells(job, partial=partial))
        return Results(items=items, request=state.request, engine_version=state.engine_version)

    def cancel(self, job: JobSummary | str) -> Job:
        return _read(Job, self._request("POST", f"{_path(job)}/cancel"))

    def delete(self, job: JobSummary | str) -> None:
        reply = self._request("DELETE", _path(job))
        if reply.status_code != HTTPStatus.NO_CONTENT:
            raise _foreign(reply)

    def _all_pages(
        self, kind: type[CellPage | JobPage], path: str, **filters: Any
    ) -> Iterator[Any]:
        query = {name: value for name, value in filters.items() if value is not None}
        query["limit"] = _PAGE_SIZE
        while True:
            page = _read(kind, self._request("GET", path, params=query))
            yield from page.items
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def _request(self, method: str, path: str, **options: Any) -> httpx.Response:
        give_up, pause = None, 0.1
        while True:
            try:
                response = self._http.request(method, path, **options)
            except (httpx.UnsupportedProtocol, httpx.LocalProtocolError) as error:
                raise ServiceError(
                    f"The address or the key is malformed: {type(error).__name__}"
                ) from None
            except httpx.DecodingError as error:
                raise ServiceError(
                    f"The reply from {self._http.base_url} is garbled: {error}"
                ) from None
            except httpx.TransportError as error:
                failure: Exception = ServiceError(f"Cannot reach {self._http.base_url}: {error}")
            else:
                if response.is_success:
                    return response
                failure = _refusal(response)
                if response.status_code not in _PASSING_STATUSES:
                    raise failure
            if give_up is None:
                give_up = time.monotonic() + self._patience
            if time.monotonic() + pause > give_up:
                raise failure
            log.info("%s Trying again.", failure)
            time.sleep(pause)
            pause = min(2 * pause, 2)


def _as_json(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else plain(value)


def _id(job: JobSummary | str) -> str:
    return job if isinstance(job, str) else job.id


def _path(job: JobSummary | str) -> str:
    return f"/v1/jobs/{quote(_id(job), safe='')}"


@contextmanager
def _named_if_interrupted(job: JobSummary | str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        name = _id(job)
        raise KeyboardInterrupt(
            f"Job {name} goes on at the service. Get it with client.results(client.wait({name!r}))"
            f", or stop it with client.cancel({name!r})."
        ) from None


def _read(kind: type[Reply], response: httpx.Response) -> Reply:
    """The fields that later versions add are ignored."""
    try:
        return kind.model_validate_json(response.content, extra="ignore")
    except ValidationError as error:
        raise _foreign(response) from error


def _foreign(response: httpx.Response) -> ServiceError:
    return ServiceError(
        f"{response.url} answered {response.status_code}, but not as this client expects of a "
        "trialbandit service. Check the address, any login page or proxy in front of it, and "
        "whether the service is newer than this client.",
        response.status_code,
    )


def _refusal(response: httpx.Response) -> Exception:
    try:
        problem = Problem.model_validate_json(response.content)
    except ValidationError:
        detail = f"{response.url} answered {response.status_code} {response.reason_phrase}."
        return ServiceError(detail, response.status_code)
    if problem.errors:
        return StudyError(problem.errors)
    return ServiceError(problem.detail, problem.status, problem.type)
