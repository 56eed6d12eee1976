"""Follows one trial patient by patient, on the same loop as every other."""

import numpy as np

from trialbandit import ENGINE_VERSION
from trialbandit.engine.loop import STEP
from trialbandit.engine.replicate import replicate
from trialbandit.engine.state import FATES, MISSING_SUCCESS, OBSERVED_FAILURE, OBSERVED_SUCCESS
from trialbandit.model.grid import Trial
from trialbandit.model.trace import Patient, Trace
from trialbandit.rules import rule_for
from trialbandit.stopping import Stop


def trace(trial: Trial, seed: int) -> Trace:
    K, n = trial.scenario.arms, trial.scenario.n
    steps = np.zeros(n, STEP)
    replicate(trial, seed, 0, 1, Stop(), steps)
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
