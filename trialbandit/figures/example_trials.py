"""Follows a cell's first trial for a figure, within a few seconds and in little memory."""

import logging
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.tracing import trace
from trialbandit.figures.plans import FigurePlan
from trialbandit.presenting.measures import Cells
from trialbandit.presenting.slices import index_of
from trialbandit.request.grid import Trial
from trialbandit.results.trace import Patient, ScoreKind, TracedLook

_log = logging.getLogger(__name__)

# For all the trials of one figure.
MOST_SECONDS = 8.0
FIRST_PATIENTS = 15
_MOST_POINTS = 1000


@dataclass(frozen=True)
class ExampleTrial:
    """The arrays are of evenly fewer patients in a long trial, with its first and last."""

    score_kind: ScoreKind
    t: NDArray[Any]
    scores: NDArray[Any]
    arm: NDArray[Any]
    looks: list[TracedLook]
    first_patients: list[Patient]


# For each design its trial, or else why that is left out.
ExampleTrials = list[ExampleTrial | str]


def example_trials(plan: FigurePlan, cells: Cells) -> ExampleTrials:
    seed, cancellation = plan.study.seed, Cancellation()
    assert seed is not None
    deadline = threading.Timer(MOST_SECONDS, cancellation.request)
    deadline.daemon = True
    deadline.start()
    found: ExampleTrials = []
    for scenario, design, rates, imputation in plan.part.combinations():
        cell = cells[index_of(scenario, design, rates, imputation)]
        trial = Trial(
            scenario.value, design.value, rates.value, imputation.value, plan.study.analysis
        )
        if trial.waits_for_nulls:
            trial = replace(trial, calibrated_value=cell["analysis"]["critical_value"])
        try:
            cancellation.check()
            found.append(_followed(trial.at_size(cell["scenario"]["n"]), seed, cancellation))
        except Cancelled:
            found.append(f"it was not ready in the {MOST_SECONDS:g} seconds allowed for examples")
        except Exception:
            # The results are there already, and must not be lost over an illustration.
            _log.exception("An example trial could not be simulated.")
            found.append("it could not be simulated again on this computer")
    deadline.cancel()
    return found


def _followed(trial: Trial, seed: int, cancellation: Cancellation) -> ExampleTrial:
    found = trace(trial, seed)
    patients = found.patients[:: 1 + len(found.patients) // _MOST_POINTS]
    return ExampleTrial(
        found.score_kind,
        np.array([patient.t for patient in patients]),
        np.array([patient.scores for patient in patients]),
        np.array([patient.arm for patient in patients]),
        found.looks or [],
        found.patients[:FIRST_PATIENTS],
    )
