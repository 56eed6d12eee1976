"""Follows one trial patient by patient, on the same loop as every other."""

import threading

import numpy as np

from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.loop import STEP
from trialbandit.engine.replicate import replicate
from trialbandit.engine.state import FATES, MISSING_SUCCESS, OBSERVED_FAILURE, OBSERVED_SUCCESS
from trialbandit.errors import LimitError, Mistake
from trialbandit.request.grid import Trial
from trialbandit.results.trace import Patient, Trace
from trialbandit.rules import rule_for
from trialbandit.version import ENGINE_VERSION

# Unlike a job, a trace cannot be cancelled.
_MOST_SECONDS = 120


def trace(trial: Trial, seed: int) -> Trace:
    K, n = trial.scenario.arms, trial.scenario.n
    steps = np.zeros(n, STEP)
    cancellation = Cancellation()
    deadline = threading.Timer(_MOST_SECONDS, cancellation.request)
    deadline.daemon = True
    deadline.start()
    try:
        replicate(trial, seed, 0, 1, cancellation, steps)
    except Cancelled:
        detail = f"Following this trial takes over {_MOST_SECONDS} seconds. Try a smaller n."
        raise LimitError([Mistake(pointer="", detail=detail)]) from None
    finally:
        deadline.cancel()
    patients = []
    rows = steps["scores"][:, :K].tolist(), steps["code"].tolist(), steps["news"].tolist()
    for t, (scores, code, news) in enumerate(zip(*rows, strict=True)):
        arm, fate = divmod(code, FATES)
        observed = fate in (OBSERVED_SUCCESS, OBSERVED_FAILURE)
        patients.append(
            Patient(
                t=t,
                scores=scores,
                arm=arm,
                outcome=int(fate <= MISSING_SUCCESS),
                observed=observed,
                imputed=None if observed or not news else int(news > 0),
            )
        )
    kind = rule_for(trial.design, K, n).kind
    return Trace(score_kind=kind, seed=seed, engine_version=ENGINE_VERSION, patients=patients)
