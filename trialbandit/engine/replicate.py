"""Runs replications of one trial: checked settings in, counts out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine import imputation, loop
from trialbandit.engine.state import GROUP, TRIAL
from trialbandit.engine.streams import lane_seeds
from trialbandit.lanes.batch import ARM, INTS, allocate, layout
from trialbandit.lanes.generator import GENERATOR
from trialbandit.lanes.vector import LANES
from trialbandit.request.grid import Trial
from trialbandit.rules import rule_for

Ints = NDArray[np.int32]
_PATIENT = layout(codes=INTS)


@dataclass(frozen=True)
class Counts:
    """How replications ended: a column each, and a row per arm in all but `ens`."""

    allocated: Ints
    successes: Ints
    failures: Ints
    imputed_successes: Ints
    imputed_failures: Ints
    ens: Ints


def replicate(
    trial: Trial,
    seed: int,
    first: int,
    count: int,
    cancellation: Cancellation,
    steps: NDArray[np.void] | None = None,
) -> Counts:
    """Simulate `count` replications from number `first`, which is a multiple of LANES.

    `steps`, if given, receives the course of the first.
    """
    scenario, design = trial.scenario, trial.design
    K, n = scenario.arms, scenario.n
    rule = rule_for(design, K, n)
    state = rule.state(cancellation).view(np.uint8) if rule.state else np.empty(0, np.uint8)
    settings = allocate(
        TRIAL,
        n=n,
        burn_in_patients=design.burn_in * K,
        block=design.block,
        delay=scenario.delay,
        drift_per_patient=scenario.drift / max(n - 1, 1),
        min_probability=design.floor(K),
        by_index=rule.kind == "index",
        varies=rule.varies,
        learns=rule.learn is not None,
        keeps_news=rule.learn is not None or steps is not None,
        imputes=trial.imputation.method != "none" and any(map(any, trial.missingness)),
        **imputation.trial_settings(trial.imputation),
    )
    prior_a, prior_b = zip(*design.priors(K), strict=True)
    lanes = -(-count // LANES) * LANES
    counts, ens = np.empty((K, loop.COUNTS, lanes), np.int32), np.empty(lanes, np.int32)
    loop.run_batches(
        settings[0],
        allocate(ARM, K, prior_a=prior_a, prior_b=prior_b),
        _groups(trial),
        allocate(GENERATOR)[0],
        rule.score.compiled,
        (rule.learn or rule.score).compiled,
        state,
        np.empty(len(state) if rule.learn else 0, np.uint8),
        allocate(_PATIENT, min(n, scenario.delay + design.block))["codes"],
        lane_seeds(trial, seed, first, lanes),
        counts,
        ens,
        np.empty(0, loop.STEP) if steps is None else steps,
        cancellation.flag,
    )
    cancellation.check()
    counts[0, loop.ALLOCATED] = n - counts[1:, loop.ALLOCATED].sum(axis=0, dtype=np.int32)
    return Counts(
        allocated=counts[:, loop.ALLOCATED, :count],
        successes=counts[:, loop.SUCCESSES, :count],
        failures=counts[:, loop.FAILURES, :count],
        imputed_successes=counts[:, loop.IMPUTED_SUCCESSES, :count],
        imputed_failures=counts[:, loop.IMPUTED_FAILURES, :count],
        ens=ens[:count],
    )


def _groups(trial: Trial) -> NDArray[np.void]:
    K, (on_success, on_failure) = trial.scenario.arms, trial.missingness
    return allocate(
        GROUP,
        K,
        success=trial.scenario.success,
        missing_on_success=on_success,
        missing_on_failure=on_failure,
        **imputation.arm_settings(trial.imputation, trial.design.priors(K)),
    )
