"""From a trial's settings to the state that the loop starts with, and the stages that it calls."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.inference.choosing import statistic_for
from trialbandit.engine.inference.comparison import COMPARISON, SAMPLE, quantile_address
from trialbandit.engine.lanes.batch import ARM, INTS, Bytes, allocate, layout
from trialbandit.engine.lanes.compiling import Kernel
from trialbandit.engine.lanes.generator import GENERATOR
from trialbandit.engine.posterior.direct import direct_state
from trialbandit.engine.rules import Rule
from trialbandit.engine.rules.rule import Varies
from trialbandit.engine.trial import (
    anchoring,
    best_arm,
    comparing,
    imputation,
    looks,
    sharing,
    weighting,
)
from trialbandit.engine.trial.schedule import look_records
from trialbandit.engine.trial.state import (
    DEBT,
    GROUP,
    MATCHED,
    SQUARE_ROOT,
    TRIAL,
    UNPROTECTED,
    VERDICT,
    WEIGHTS,
    Batch,
)
from trialbandit.study.request.missingness import loses_outcomes
from trialbandit.study.request.trial import Trial

_PATIENT = layout(codes=INTS)
_SHARES: dict[Any, float] = {None: UNPROTECTED, "sqrt": SQUARE_ROOT, "match": MATCHED}
_NOTHING = np.empty(0, np.uint8)


def prepare(
    trial: Trial,
    rule: Rule,
    tables: list[Bytes],
    batches: int,
    steps: NDArray[np.void],
    cancellation: Cancellation,
) -> Batch:
    scenario, design = trial.scenario, trial.design
    K, priors, stages = scenario.arms, design.priors(scenario.arms), stages_for(trial, rule)
    prior_a, prior_b = zip(*priors, strict=True)
    addresses = {name: stage.address for name, stage in stages.items()}
    settings = allocate(
        TRIAL,
        **addresses,
        **_allocation_settings(trial, rule),
        **_analysis_settings(trial),
        **imputation.trial_settings(trial.imputation),
        imputes=_imputes(trial),
        most_replacements=anchoring.REPLACEMENTS_PER_OUTCOME * (trial.imputation.after or 0),
        keeps_news=rule.learn is not None or len(steps) > 0,
    )
    groups = allocate(
        GROUP,
        K,
        success=scenario.success,
        missing_on_success=trial.missingness[0],
        missing_on_failure=trial.missingness[1],
        planned_share=rule.planned_shares or 0,
        **imputation.arm_settings(trial.imputation, priors),
    )
    missing_as = [trial.analysis.missing_counts_as(k) for k in range(K)]
    most_pending = min(scenario.n, scenario.delay + design.block)

    def records_for(stage: str) -> int:
        """A stage that is on keeps a record for each arm of each batch."""
        return K * batches if stage in stages else 0

    return Batch(
        trial=settings[0],
        arms=allocate(ARM, K, prior_a=prior_a, prior_b=prior_b, open=1),
        groups=groups,
        generator=allocate(GENERATOR)[0],
        rule_state=rule.state(tables).view(np.uint8) if rule.state else _NOTHING,
        pending=allocate(_PATIENT, 1 << (most_pending - 1).bit_length())["codes"],
        samples=allocate(SAMPLE, K, prior_a=prior_a, prior_b=prior_b, missing_as=missing_as),
        comparison=allocate(COMPARISON, quantile=quantile_address())[0],
        looks=look_records(trial, cancellation),
        verdicts=allocate(VERDICT, records_for("decide"), largest=-math.inf),
        posteriors=direct_state(priors) if design.seeks_best else _NOTHING,
        debts=allocate(DEBT, records_for("replace")),
        weights=allocate(WEIGHTS, records_for("weigh")),
        steps=steps,
    )


def _imputes(trial: Trial) -> bool:
    return trial.imputation.method != "none" and loses_outcomes(trial.missingness)


def weighs(trial: Trial, rule: Rule) -> bool:
    """Whether the loop must add up the weights of the `ipw` estimator.

    It need not if an arm's patients all have one weight, since the estimate is then the plain
    proportion. Nor need it in a null run for calibration, which estimates nothing.
    """
    varies = rule.varies != Varies.NEVER or trial.design.burn_in or trial.design.stopping
    return trial.analysis.estimator == "ipw" and bool(varies) and not trial.is_null


def stages_for(trial: Trial, rule: Rule) -> dict[str, Kernel]:
    """The stages that this trial needs. No others are compiled, or cost any time."""
    design, analysis, K = trial.design, trial.analysis, trial.scenario.arms
    closes, protected = design.closes_arms(K), design.control_share is not None
    counts_burn_in = design.burn_in and (closes or (design.stopping and design.stopping.shrink))
    anchors = trial.imputation.method == "anchored" and _imputes(trial)
    difference, futility_difference = differences(trial)
    decide = best_arm.for_the_best if design.seeks_best else looks.against_control
    stages = {
        "score": rule.score,
        "learn": rule.learn,
        "share": (closes or protected or (K > 2 and rule.kind != "index")) and sharing.share,
        "share_burn_in": counts_burn_in and sharing.share_burn_in,
        "count": (rule.counts_patients or counts_burn_in) and sharing.count,
        "anchor": anchors and anchoring.anchor,
        "replace": anchors and trial.imputation.replace and design.adapts and anchoring.replace,
        "weigh": weighs(trial, rule) and weighting.weigh,
        "decide": design.stopping and decide,
        "withhold": design.stopping and looks.withhold,
    }
    if not design.seeks_best:
        stages |= {
            "start_period": analysis.periods and comparing.start_period,
            "compare": comparing.compare,
            "statistic": statistic_for(analysis.test, difference)[0],
            "futility_statistic": futility_difference != difference
            and statistic_for(analysis.test, futility_difference)[0],
        }
    return {name: stage for name, stage in stages.items() if isinstance(stage, Kernel)}


def differences(trial: Trial) -> tuple[float, float]:
    """The gains over the control that efficacy and futility are judged by."""
    tested, stopping = trial.analysis.tested_difference, trial.design.stopping
    given = stopping.futility.difference if stopping and stopping.futility else None
    return tested, tested if given is None else given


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


def _analysis_settings(trial: Trial) -> dict[str, Any]:
    analysis, stopping = trial.analysis, trial.design.stopping
    difference, futility_difference = differences(trial)
    return {
        "tests_greater": analysis.alternative != "less",
        "tests_less": analysis.alternative != "greater",
        "difference": difference,
        "futility_difference": futility_difference,
        "periods": analysis.periods or 0,
        "stop_on_first": stopping is not None and stopping.stop_on == "first",
        "shrink": stopping is not None and stopping.shrink,
    }
