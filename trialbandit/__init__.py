"""What a response-adaptive trial design does when outcomes go missing.

The names in `__all__` are the library's public interface. Its modules are internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trialbandit.version import ENGINE_VERSION

if TYPE_CHECKING:
    from trialbandit.client import Client
    from trialbandit.errors import ServiceError, StudyError, TrialbanditError
    from trialbandit.report.exporting.results import Results
    from trialbandit.simulation import simulate
    from trialbandit.study.request.study import Study
    from trialbandit.study.results.cell import Cell
    from trialbandit.study.results.job import Job, JobError

__all__ = [
    "ENGINE_VERSION",
    "Cell",
    "Client",
    "Job",
    "JobError",
    "Results",
    "ServiceError",
    "Study",
    "StudyError",
    "TrialbanditError",
    "simulate",
]

# Loaded on first use, so that a client never waits for the compiler to be imported.
_HOMES = {
    "Cell": "study.results.cell",
    "Client": "client",
    "Job": "study.results.job",
    "JobError": "study.results.job",
    "Results": "report.exporting.results",
    "ServiceError": "errors",
    "Study": "study.request.study",
    "StudyError": "errors",
    "TrialbanditError": "errors",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'trialbandit' has no attribute '{name}'")
    return getattr(import_module(f"trialbandit.{_HOMES[name]}"), name)
