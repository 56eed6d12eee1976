"""Follows a cell's first trial for a figure, within a time limit and in little memory."""

import logging
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.trial.tracing import History, follow
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.presenting.measures import Cells
from trialbandit.report.presenting.slices import index_of
from trialbandit.study.request.trial import Trial

_log = logging.getLogger(__name__)

FIRST_PATIENTS = 15
MOST_POINTS = 1000


@dataclass(frozen=True)
class ExampleTrial(History):
    """The first patients, and evenly fewer of the rest, so that a long trial takes little room."""

    # Each arm's share of the patients so far.
    shares: NDArray[np.float64]


# For each design its trial, or else why that is left out.
ExampleTrials = list[ExampleTrial | str]


def example_trials(plan: FigurePlan, cells: Cells, seconds: float) -> ExampleTrials:
    """Those that are ready within so many seconds in all."""
    seed, cancellation = plan.study.seed, Cancellation()
    assert seed is not None
    deadline = threading.Timer(seconds, cancellation.request)
    deadline.daemon = True
    deadline.start()
    found: ExampleTrials = []
    for entries in plan.part.combinations():
        cell, trial = cells[index_of(*entries)], Trial(*(entry.value for entry in entries))
        if plan.study.plan:
            trial = trial.fixed_at(cell["analysis"]["critical_value"])
        elif trial.waits_for_nulls:
            trial = replace(trial, calibrated_value=cell["analysis"]["critical_value"])
        try:
            cancellation.check()
            found.append(_thinned(follow(trial.at_size(cell["scenario"]["n"]), seed, cancellation)))
        except Cancelled:
            found.append(f"it was not ready in the {seconds:g} seconds allowed for examples")
        except Exception:
            # The results are there already, and must not be lost over an illustration.
            _log.exception("An example trial could not be simulated.")
            found.append("it could not be simulated again on this computer")
    deadline.cancel()
    return found


def _thinned(history: History) -> ExampleTrial:
    size = len(history.t)
    even = np.linspace(0, size - 1, min(size, MOST_POINTS)).round().astype(int)
    kept = np.union1d(np.arange(min(size, FIRST_PATIENTS)), even)
    so_far = np.cumsum(history.arm[:, None] == np.arange(history.scores.shape[1]), axis=0)
    fields: dict[str, Any] = {
        key: value[kept] if isinstance(value, np.ndarray) else value
        for key, value in vars(history).items()
    }
    return ExampleTrial(**fields, shares=so_far[kept] / (kept[:, None] + 1))
