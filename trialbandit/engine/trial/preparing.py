"""From a trial's settings to the state that the loop starts with, and the stages that it calls."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.inference.comparison import COMPARISON, quantile_address
from trialbandit.engine.lanes.batch import ARM, INTS, Bytes, allocate, layout
from trialbandit.engine.lanes.compiling import Kernel
from trialbandit.engine.lanes.generator import GENERATOR
from trialbandit.engine.rules import Rule
from trialbandit.engine.rules.rule import Varies
from trialbandit.engine.trial import recruiting, sharing
from trialbandit.engine.trial.outcome_model import OutcomeModel
from trialbandit.engine.trial.schedule import look_records
from trialbandit.engine.trial.state import (
    DEBT,
    GROUP,
    MATCHED,
    SPELL,
    SQUARE_ROOT,
    TRIAL,
    UNPROTECTED,
    VERDICT,
    WEIGHTS,
    Batch,
)
from trialbandit.engine.trial.stopping import verdicts
from trialbandit.engine.trial.stopping.kinds import decider_for
from trialbandit.study.request.trial import Trial

_PATIENT = layout(codes=INTS)
_SHARES: dict[Any, float] = {None: UNPROTECTED, "sqrt": SQUARE_ROOT, "match": MATCHED}
_NOTHING, _NO_SPELLS = np.empty(0, np.uint8), np.empty(0, SPELL)
# The kernels' logarithm takes no smaller number.
_LEAST_DIFFERENCE = 1e-300


def prepare(
    model: OutcomeModel[Any],
    tables: list[Bytes],
    batches: int,
    steps: NDArray[np.void],
    cancellation: Cancellation,
) -> Batch:
    trial, rule, K = model.trial, model.rule, model.arms
    addresses = {name: stage.address for name, stage in stages_for(model).items()}
    settings = allocate(
        TRIAL,
        **addresses,
        **_allocation_settings(trial, rule),
        **_analysis_settings(model),
        tie_breaker=model.hold(allocate(GENERATOR)) if "keep_best" in addresses else 0,
        keeps_news=rule.learn is not None or len(steps) > 0,
    )
    groups = allocate(
        GROUP,
        K,
        missing_on_success=trial.missingness.on_success,
        missing_on_failure=trial.missingness.on_failure,
        planned_share=rule.planned_shares or 0,
    )
    most_pending = min(trial.scenario.n, trial.scenario.delay + trial.design.block)
    batch = Batch(
        trial=settings[0],
        arms=allocate(ARM, K, open=1),
        groups=groups,
        generator=allocate(GENERATOR)[0],
        rule_state=rule.state(tables).view(np.uint8) if rule.state else _NOTHING,
        pending=allocate(_PATIENT, 1 << (most_pending - 1).bit_length())["codes"],
        samples=model.samples[:K],
        comparison=allocate(COMPARISON, quantile=quantile_address())[0],
        looks=look_records(trial, cancellation),
        verdicts=allocate(VERDICT, K * batches if trial.design.stopping else 0, largest=-math.inf),
        spells=_NO_SPELLS,
        posteriors=_NOTHING,
        debts=allocate(DEBT, 0),
        weights=allocate(WEIGHTS, 0),
        steps=steps,
    )
    if model.staggered:
        batch = recruiting.stagger(model, batch, batches)
    return model.complete(batch, batches)


def stages_for(model: OutcomeModel[Any]) -> dict[str, Kernel]:
    """The stages that this trial needs. No others are compiled, or cost any time."""
    design, rule, K = model.trial.design, model.rule, model.arms
    closes, protected = design.closes_arms(K), design.control_share is not None
    counts_burn_in = design.burn_in and (closes or (design.stopping and design.stopping.shrink))
    counts = rule.counts_patients or counts_burn_in
    # An adaptive rule that is scored again within a block must still see the patients before it.
    scores_within = model.staggered or rule.varies == Varies.EVERY_PATIENT
    by_block = rule.counts_patients and design.adapts and scores_within
    stages = model.stages() | decider_for(model).stages() | recruiting.stages(model)
    stages |= {
        "score": rule.score,
        "learn": rule.learn,
        "share": (closes or protected or (K > 2 and rule.kind != "index")) and sharing.share,
        "share_burn_in": counts_burn_in and sharing.share_burn_in,
        "count": counts and not by_block and sharing.count,
        "count_block": by_block and sharing.count_block,
        "withhold": design.stopping and verdicts.withhold,
    }
    return {name: stage for name, stage in stages.items() if isinstance(stage, Kernel)}


def _allocation_settings(trial: Trial, rule: Rule) -> dict[str, Any]:
    scenario, design = trial.scenario, trial.design
    return {
        "n": scenario.n,
        "burn_in_patients": design.burn_in * scenario.arms,
        "block": design.block,
        "delay": scenario.delay,
        "drift_per_patient": scenario.drift / max(scenario.n - 1, 1),
        "min_probability": design.floor(scenario.arms),
        "control_share": _SHARES.get(design.control_share, design.control_share),
        "by_index": rule.kind == "index",
        "varies": rule.varies,
    }


def _analysis_settings(model: OutcomeModel[Any]) -> dict[str, Any]:
    analysis, stopping = model.trial.analysis, model.trial.design.stopping
    difference, futility_difference = model.differences
    equivalence = stopping.equivalence if stopping else None
    within = equivalence.difference / model.trial.outcome.working_unit if equivalence else 0
    return {
        "tests_greater": analysis.alternative != "less",
        "tests_less": analysis.alternative != "greater",
        "difference": difference,
        "futility_difference": futility_difference,
        "equivalence_difference": max(within, _LEAST_DIFFERENCE),
        "periods": analysis.periods or 0,
        "stop_on_first": stopping is not None and stopping.stop_on == "first",
        "shrink": stopping is not None and stopping.shrink,
    }
