"""Runs replications of one trial: checked settings in, counts out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine import loop
from trialbandit.engine.imputation import imputation_settings
from trialbandit.engine.state import LEDGER, TRIAL
from trialbandit.engine.streams import lane_seeds
from trialbandit.lanes.batch import ARM, INTS, allocate, layout
from trialbandit.lanes.generator import GENERATOR
from trialbandit.lanes.vector import LANES
from trialbandit.model.grid import Trial
from trialbandit.rules import rule_for
from trialbandit.stopping import Stop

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
    stop: Stop,
    steps: NDArray[np.void] | None = None,
) -> Counts:
    """Simulate `count` replications from number `first`, which is a multiple of LANES.

    `steps`, if given, receives the course of the first.
    """
    scenario, design = trial.scenario, trial.design
    K, n = scenario.arms, scenario.n
    rule = rule_for(design, K, n)
    state = rule.state(stop).view(np.uint8) if rule.state else np.empty(0, np.uint8)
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
        imputes=imputes(trial),
    )
    prior_a, prior_b = zip(*design.priors(K), strict=True)
    lanes = -(-count // LANES) * LANES
    counts, ens = np.empty((K, loop.COUNTS, lanes), np.int32), np.empty(lanes, np.int32)
    loop.run_batches(
        settings[0],
        allocate(ARM, K, prior_a=prior_a, prior_b=prior_b),
        _ledgers(trial),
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
        stop.flag,
    )
    stop.check()
    successes, failures = counts[:, loop.SUCCESSES, :count], counts[:, loop.FAILURES, :count]
    return Counts(
        allocated=counts[:, loop.ALLOCATED, :count],
        successes=successes,
        failures=failures,
        imputed_successes=counts[:, loop.RULE_SUCCESSES, :count] - successes,
        imputed_failures=counts[:, loop.RULE_FAILURES, :count] - failures,
        ens=ens[:count],
    )


def imputes(trial: Trial) -> bool:
    return trial.imputation.method != "none" and any(map(any, trial.missingness))


def _ledgers(trial: Trial) -> NDArray[np.void]:
    on_success, on_failure = trial.missingness
    ledgers = allocate(
        LEDGER,
        trial.scenario.arms,
        success=trial.scenario.success,
        missing_on_success=on_success,
        missing_on_failure=on_failure,
    )
    for ledger, prior in zip(ledgers, trial.design.priors(len(ledgers)), strict=True):
        for name, value in imputation_settings(trial.imputation, prior).items():
            ledger[name] = value
    return ledgers
