"""What a response-adaptive trial design does when outcomes go missing.

The names in `__all__` are the library's public interface. Its modules are internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trialbandit.version import ENGINE_VERSION

if TYPE_CHECKING:
    from trialbandit.client import Client
    from trialbandit.errors import ServiceError, StudyError, TrialbanditError
    from trialbandit.exporting.results import Results
    from trialbandit.request.study import Study
    from trialbandit.results.cell import Cell
    from trialbandit.results.job import Job, JobError
    from trialbandit.simulation import simulate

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
    "Cell": "results.cell",
    "Client": "client",
    "Job": "results.job",
    "JobError": "results.job",
    "Results": "exporting.results",
    "ServiceError": "errors",
    "Study": "request.study",
    "StudyError": "errors",
    "TrialbanditError": "errors",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'trialbandit' has no attribute '{name}'")
    return getattr(import_module(f"trialbandit.{_HOMES[name]}"), name)
