"""Follows one trial patient by patient, on the same loop as every other."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.trial.outcomes import model_for
from trialbandit.engine.trial.replicate import run
from trialbandit.engine.trial.schedule import schedule
from trialbandit.engine.trial.state import (
    CLOSED,
    DROPPED,
    EQUIVALENT,
    FATES,
    FULL,
    NEVER,
    NOBODY,
    OPEN,
    REJECTED,
    STEP,
    WAITING,
    is_observed,
)
from trialbandit.study.request.trial import Trial
from trialbandit.study.results.trace import Decision, Patient, ScoreKind, Span, Trace, TracedLook
from trialbandit.version import ENGINE_VERSION

_DECISIONS: dict[int, Decision] = {
    OPEN: "continue",
    WAITING: "waiting",
    FULL: "full",
    REJECTED: "reject",
    DROPPED: "drop",
    EQUIVALENT: "equivalent",
    CLOSED: "closed",
}


@dataclass(frozen=True)
class History:
    """A cell's first replication, with an element or a row for each patient."""

    score_kind: ScoreKind
    t: NDArray[np.intp]
    # NaN where an arm has no index.
    scores: NDArray[np.float64]
    arm: NDArray[np.int32]
    # Levels: whole numbers for a binary outcome, of which 1 is a success.
    outcome: NDArray[Any]
    observed: NDArray[np.bool_]
    # The level that the rule was told in place of a missing outcome, and otherwise NaN.
    imputed: NDArray[np.float64]
    looks: list[TracedLook] | None
    # Each arm's, if they are staggered.
    recruitment: list[Span | None] | None


def follow(trial: Trial, seed: int, cancellation: Cancellation) -> History:
    model = model_for(trial)
    batch, output = run(model, seed, 0, 1, cancellation, np.zeros(trial.scenario.n, STEP))
    looks = batch.looks[: output.looks_taken[0] or 1]
    steps = batch.steps[: looks["allocated"][-1]]
    t, kind = np.flatnonzero(steps["code"] != NOBODY), model.rule.kind
    scores, codes = _scores(steps, model.arms, kind)[t], steps["code"][t]
    outcome, imputed = model.traced_levels(steps[t])
    return History(
        kind,
        t,
        model.traced_indices(scores) if kind == "index" else scores,
        arm=codes // FATES,
        outcome=outcome,
        observed=is_observed(codes),
        imputed=imputed,
        looks=_looks(trial, looks, t) if trial.design.stopping else None,
        recruitment=_spans(batch.spells, len(t)) if len(batch.spells) else None,
    )


def _scores(steps: NDArray[np.void], arms: int, kind: ScoreKind) -> NDArray[np.float64]:
    """Each patient's scores, which are the latest that the rule gave.

    A replacement patient is shown with equal probabilities for the arms that were owed one.
    """
    latest = np.maximum.accumulate(np.where(steps["scored"], np.arange(len(steps)), 0))
    scores: NDArray[np.float64] = steps["scores"][latest, :arms]
    if kind == "probability":
        replaced = steps["owed"] > 0
        owed = steps["owed"][replaced, None] >> np.arange(arms) & 1
        scores[replaced] = owed / owed.sum(axis=1, keepdims=True)
    return scores


def _spans(spells: NDArray[np.void], size: int) -> list[Span | None]:
    ends = zip(spells["opens_at"][1:, 0].tolist(), spells["stops_at"][1:, 0].tolist(), strict=True)
    return [
        None if start == NEVER else Span(opens_at=start, stops_at=stop)
        for start, stop in [(0, size), *ends]
    ]


def _looks(trial: Trial, records: NDArray[np.void], t: NDArray[np.intp]) -> list[TracedLook]:
    K, plan = trial.outcome.arms, schedule(trial)
    tested = trial.design.tested_arms(K)

    def traced(number: int, look: np.void) -> TracedLook:
        before, after = look["earlier_status"][:K].tolist(), look["status"][:K].tolist()
        judged = [k in tested and look["judged"][k] for k in range(K)]
        # A full arm is judged by the final look's bounds.
        with_futility = [
            judged[k] and plan.futility[-1 if before[k] == FULL else number] is not None
            for k in range(K)
        ]
        return TracedLook(
            followed=int(look["followed"]),
            allocated=int(np.searchsorted(t, look["allocated"])),
            efficacy_z=plan.efficacy[number],
            futility_z=plan.futility[number],
            expected_success_z=plan.expected_success[number],
            statistics=_shown(look["z"], judged),
            futility_statistics=_shown(look["futility_z"], with_futility),
            decisions=[
                _DECISIONS[now] if then <= FULL else "closed"
                for then, now in zip(before, after, strict=True)
            ],
        )

    return [traced(number, look) for number, look in enumerate(records)]


def _shown(statistics: NDArray[np.float64], judged: list[bool]) -> list[float | None]:
    pairs = zip(statistics.tolist(), judged, strict=False)
    return [z if is_judged and math.isfinite(z) else None for z, is_judged in pairs]


def trace(trial: Trial, seed: int, cancellation: Cancellation | None = None) -> Trace:
    history = follow(trial, seed, cancellation or Cancellation())
    columns = (
        history.t,
        history.scores,
        history.arm,
        history.outcome,
        history.observed,
        history.imputed,
    )
    patients = [
        Patient(
            t=t,
            scores=[None if math.isnan(score) else score for score in scores],
            arm=arm,
            outcome=outcome,
            observed=observed,
            imputed=None if math.isnan(imputed) else type(outcome)(imputed),
        )
        for t, scores, arm, outcome, observed, imputed in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]
    return Trace(
        score_kind=history.score_kind,
        seed=seed,
        engine_version=ENGINE_VERSION,
        patients=patients,
        looks=history.looks,
        recruitment=history.recruitment,
    )
