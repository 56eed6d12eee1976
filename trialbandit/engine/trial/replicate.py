"""Runs replications of one trial, whose settings have been checked, and says how each ended."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.cache.tables import cached_table
from trialbandit.engine.lanes.batch import Bytes
from trialbandit.engine.lanes.vector import LANES
from trialbandit.engine.rules.rule import LookupTable
from trialbandit.engine.trial import loop
from trialbandit.engine.trial.outcome_model import Endings, OutcomeModel, Spells, Verdicts, by_arm
from trialbandit.engine.trial.outcomes import model_for
from trialbandit.engine.trial.preparing import prepare
from trialbandit.engine.trial.state import ALLOCATED, COUNTS, STEP, Batch, Output
from trialbandit.engine.trial.streams import lane_seeds
from trialbandit.study.request.trial import Trial


def replicate(
    trial: Trial, seed: int, first: int, count: int, cancellation: Cancellation
) -> Endings[Any]:
    """Simulate `count` replications from number `first`, which is a multiple of LANES."""
    model = model_for(trial)
    batch, output = run(model, seed, first, count, cancellation, np.empty(0, STEP))
    verdicts, statistics = None, output.statistics[:, :count]
    if len(batch.verdicts):
        status, selected, statistics = (
            by_arm(batch.verdicts, name, model.arms, count)
            for name in ("status", "selected", "largest")
        )
        spells = None
        if len(batch.spells):
            spells = Spells(
                *(by_arm(batch.spells, name, model.arms, count) for name in Spells._fields)
            )
        last = output.statistics[:, :count]
        verdicts = Verdicts(output.looks_taken[:count], status, selected, last, spells)
    allocated = output.counts[:, ALLOCATED, :count]
    return Endings(allocated, statistics, verdicts, model.kept(batch, output, count))


def run(
    model: OutcomeModel[Any],
    seed: int,
    first: int,
    count: int,
    cancellation: Cancellation,
    steps: NDArray[np.void],
) -> tuple[Batch, Output]:
    """Run the loop, and return its final state and its output.

    Unless `steps` is empty, it receives what happened to each patient of the first replication.
    """
    K, batches = model.arms, -(-count // LANES)
    rule, lanes = model.rule, batches * LANES
    # The rule keeps only the addresses of its tables, so they are held here until the loop is done.
    tables = {table: _open(table, cancellation) for table in dict.fromkeys(rule.tables)}
    batch = prepare(model, [tables[table] for table in rule.tables], batches, steps, cancellation)
    output = Output(
        counts=np.empty((K, COUNTS, lanes), np.int32),
        statistics=np.empty((K, lanes)),
        ens=np.empty(lanes, np.int32),
        looks_taken=np.empty(lanes, np.int32),
    )
    changes_state = rule.learn or rule.remembers
    fresh_state = np.empty(len(batch.rule_state) if changes_state else 0, np.uint8)
    seeds = lane_seeds(model.trial, seed, first, lanes)
    loop.run_batches(batch, seeds, fresh_state, output, cancellation.flag)
    cancellation.check()
    return batch, output


def _open(table: LookupTable, cancellation: Cancellation) -> Bytes:
    return cached_table(table.kind, (table.key,), lambda: table.build(cancellation), cancellation)
