"""The limit that needs the engine's estimates: how long a worker may serve nobody else."""

import math
from collections.abc import Hashable
from typing import Any

from trialbandit.engine.lanes.vector import LANES
from trialbandit.engine.trial.cost import nanoseconds_per_trial
from trialbandit.engine.trial.outcomes import model_for
from trialbandit.errors import Found, Location
from trialbandit.study.reading.validating import require_within
from trialbandit.study.request.grid import Grid, Section
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.trial import Trial


def admit_study(grid: Grid, document: Any, limits: Limits) -> None:
    """Raise `LimitError` if a batch would take too long. A search counts as its largest size."""
    largest: dict[Hashable, Section] = {}
    for section in sorted(grid.sections, key=lambda section: section.scenario.n):
        analysis = grid.trial(section.first_run).analysis
        outcome = section.scenario.outcome
        largest[*outcome.means, *outcome.variances, analysis.test, analysis.tested_difference] = (
            section
        )
    for section in largest.values():
        runs = range(section.first_run, section.first_run + section.size)
        for position, run in enumerate(runs[:: len(runs) // len(grid.study.designs)]):
            trial = grid.trial(run)
            if section.search:
                trial = trial.at_size(section.search.largest(trial.design))
            require_within(_check(("designs", position), trial, limits), document)


def admit_trace(trial: Trial, document: Any, limits: Limits) -> None:
    require_within(_check(("design",), trial, limits), document)


def _check(at: Location, trial: Trial, limits: Limits) -> Found:
    arms, n = trial.outcome.arms, trial.scenario.n
    seconds = math.ceil(LANES * nanoseconds_per_trial(model_for(trial), imputing=0) / 1e9)
    if seconds > limits.max_batch_seconds:
        yield (
            at,
            f"With {arms} arms and n = {n}, even one replication of this design would take about "
            f"{seconds:,} seconds; the limit {limits.describe('max_batch_seconds')}. A smaller n, "
            "fewer looks, a less extreme prior or, under RTS, a larger power may be quicker.",
        )
