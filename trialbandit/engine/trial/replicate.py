"""Runs replications of one trial, whose settings have been checked, and says how each ended."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.cache.tables import cached_table
from trialbandit.engine.lanes.batch import Bytes
from trialbandit.engine.lanes.vector import LANES
from trialbandit.engine.rules import rule_for
from trialbandit.engine.rules.rule import LookupTable
from trialbandit.engine.trial import loop
from trialbandit.engine.trial.preparing import prepare
from trialbandit.engine.trial.state import STEP, Batch
from trialbandit.engine.trial.streams import lane_seeds
from trialbandit.study.request.trial import Trial

Ints = NDArray[np.int32]
Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Verdicts:
    """What the looks decided."""

    looks_taken: Ints
    # OPEN, REJECTED or DROPPED.
    status: Ints
    selected: Reals


@dataclass(frozen=True)
class Weights:
    """The sums of the `ipw` weights of the analysed outcomes, and of their squares."""

    successes: Reals
    failures: Reals
    squared_successes: Reals
    squared_failures: Reals


@dataclass(frozen=True)
class Endings:
    """How replications ended. Each has a column, and what is kept by arm has a row for each arm."""

    allocated: Ints
    successes: Ints
    failures: Ints
    imputed_successes: Ints
    imputed_failures: Ints
    ens: Ints
    # The final statistic. With looks it is the largest at any look, on the final bound's scale.
    # It is −∞ where it is undefined.
    statistics: Reals
    verdicts: Verdicts | None
    weights: Weights | None


def replicate(
    trial: Trial, seed: int, first: int, count: int, cancellation: Cancellation
) -> Endings:
    """Simulate `count` replications from number `first`, which is a multiple of LANES."""
    batch, output = run(trial, seed, first, count, cancellation, np.empty(0, STEP))
    K, counts = trial.scenario.arms, output.counts[:, :, :count]

    def by_arm(records: NDArray[np.void], name: str) -> NDArray[Any]:
        return records[name].reshape(-1, K, LANES).swapaxes(0, 1).reshape(K, -1)[:, :count]

    verdicts = weights = None
    statistics = output.statistics[:, :count]
    if len(batch.verdicts):
        status, selected = by_arm(batch.verdicts, "status"), by_arm(batch.verdicts, "selected")
        verdicts = Verdicts(output.looks_taken[:count], status, selected)
        statistics = by_arm(batch.verdicts, "largest")
    if len(batch.weights):
        weights = Weights(**{name: by_arm(batch.weights, name) for name in Weights.__match_args__})
    return Endings(
        allocated=counts[:, loop.ALLOCATED],
        successes=counts[:, loop.SUCCESSES],
        failures=counts[:, loop.FAILURES],
        imputed_successes=counts[:, loop.IMPUTED_SUCCESSES],
        imputed_failures=counts[:, loop.IMPUTED_FAILURES],
        ens=output.ens[:count],
        statistics=statistics,
        verdicts=verdicts,
        weights=weights,
    )


def run(
    trial: Trial,
    seed: int,
    first: int,
    count: int,
    cancellation: Cancellation,
    steps: NDArray[np.void],
) -> tuple[Batch, loop.Output]:
    """Run the loop, and return its final state and its output.

    Unless `steps` is empty, it receives what happened to each patient of the first replication.
    """
    K, batches = trial.scenario.arms, -(-count // LANES)
    rule, lanes = rule_for(trial.design, K, trial.scenario.n), batches * LANES
    # The rule keeps only the addresses of its tables, so they are held here until the loop is done.
    tables = {table: _open(table, cancellation) for table in dict.fromkeys(rule.tables)}
    batch = prepare(
        trial, rule, [tables[table] for table in rule.tables], batches, steps, cancellation
    )
    output = loop.Output(
        counts=np.empty((K, loop.COUNTS, lanes), np.int32),
        statistics=np.empty((K, lanes)),
        ens=np.empty(lanes, np.int32),
        looks_taken=np.empty(lanes, np.int32),
    )
    changes_state = rule.learn or rule.remembers
    fresh_state = np.empty(len(batch.rule_state) if changes_state else 0, np.uint8)
    seeds = lane_seeds(trial, seed, first, lanes)
    loop.run_batches(batch, seeds, fresh_state, output, cancellation.flag)
    cancellation.check()
    return batch, output


def _open(table: LookupTable, cancellation: Cancellation) -> Bytes:
    return cached_table(table.kind, (table.key,), lambda: table.build(cancellation), cancellation)
