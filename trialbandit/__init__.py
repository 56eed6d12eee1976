"""What a response-adaptive trial design does when outcomes go missing.

The names in `__all__` are the library's public interface. Its modules are internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trialbandit.version import ENGINE_VERSION

if TYPE_CHECKING:
    from trialbandit.client import Client
    from trialbandit.model.errors import JobError, ServiceError, StudyError, TrialbanditError
    from trialbandit.model.job import Job
    from trialbandit.model.results import Cell
    from trialbandit.model.study import Study
    from trialbandit.model.table import Results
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
    "Cell": "model.results",
    "Client": "client",
    "Job": "model.job",
    "JobError": "model.errors",
    "Results": "model.table",
    "ServiceError": "model.errors",
    "Study": "model.study",
    "StudyError": "model.errors",
    "TrialbanditError": "model.errors",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'trialbandit' has no attribute '{name}'")
    return getattr(import_module(f"trialbandit.{_HOMES[name]}"), name)
