"""Jobs and pages, as the service sends them and the client reads them."""

from datetime import datetime
from typing import Literal

from trialbandit.errors import Mistake, TrialbanditError
from trialbandit.study.request.fields import left_out_if_none
from trialbandit.study.request.study import AcceptedStudy
from trialbandit.study.request.warnings import StudyWarning
from trialbandit.study.results.cell import Cell, Output

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")


class Progress(Output):
    cells_done: int
    cells_total: int
    fraction: float
    """The share of the estimated work that is done."""
    eta_seconds: float | None
    """At the job's pace so far. Null until it has one, and if it failed or was cancelled."""


class Links(Output):
    self: str
    results: str
    csv: str
    figures: str
    report: str
    findings: str | None = None
    """Older services have none."""


class JobSummary(Output):
    id: str
    name: str | None
    status: Status
    progress: Progress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None
    """Why the job failed."""
    engine_version: str
    links: Links


class Job(JobSummary):
    request: AcceptedStudy
    """The study with its defaults and seed filled in. It can be posted again."""
    warnings: list[StudyWarning] = []


class JobPage(Output):
    items: list[JobSummary]
    next_cursor: str | None


class CellPage(Output):
    items: list[Cell]
    next_cursor: str | None


class DryRun(Output):
    """The size of a study."""

    cells: int
    patients: int
    """Simulated patients, with those of a calibration's null runs."""
    request: AcceptedStudy
    warnings: list[StudyWarning] = []


class Problem(Output):
    """An error, as in RFC 9457."""

    type: str
    """A stable name for the kind of error."""
    title: str
    status: int
    detail: str
    errors: list[Mistake] | None = left_out_if_none()
    """For an invalid request: a JSON pointer and a detail for each mistake."""


class JobError(TrialbanditError):
    """A job that failed or was cancelled. `job` is its last state."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        outcome = f"failed: {self.job.error}" if self.job.status == "failed" else "was cancelled."
        return f"Job {self.job.id} {outcome}"
