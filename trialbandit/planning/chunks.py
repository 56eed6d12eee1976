"""Splits a study into chunks of about half a second, and runs one.

A study's work is a line of batches: all of run 0's, then all of run 1's, and so on. A chunk is a
stretch of that line, so it can hold many small runs or part of a large one.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from trialbandit.analysis.metrics import tally_replications
from trialbandit.cancelling import Cancellation
from trialbandit.engine.cost import nanoseconds_per_trial
from trialbandit.engine.replicate import replicate
from trialbandit.engine.tally import SLAB, Tally
from trialbandit.lanes.vector import LANES
from trialbandit.request.grid import Grid
from trialbandit.rules import rule_for

CHUNK_SECONDS = 0.5
# Beyond this many, chunks grow instead, so that a submission stays quick.
_MOST_CHUNKS = 50_000
# Setting up, summarising and storing a run.
_SECONDS_PER_RUN = 1.5e-3
# Tallying and testing, per replication and arm.
_NANOSECONDS_TO_ANALYSE = {"score": 40, "wald": 40, "fisher": 120, "posterior": 120}


class Chunk(NamedTuple):
    """The batches from `start` up to `stop`, and the seconds that they are estimated to take."""

    start: int
    stop: int
    seconds: float


def plan_chunks(grid: Grid) -> list[Chunk]:
    stretches = list(_even_stretches(grid))
    size = max(CHUNK_SECONDS, sum(batches * each for batches, each, _ in stretches) / _MOST_CHUNKS)
    per_run = _batches_per_run(grid)
    chunks = []
    start = position = 0
    seconds = 0.0
    for batches, each, setting_up in stretches:
        end = position + batches
        seconds += setting_up
        while position < end:
            stop = position + max(math.ceil((size - seconds) / each), 1)
            # A run that is short is not split, so that its cell needs no merging.
            if per_run * each < size / 2:
                stop += -stop % per_run
            seconds += (min(stop, end) - position) * each
            position = min(stop, end)
            if stop <= end or seconds >= size:
                chunks.append(Chunk(start, position, seconds))
                start, seconds = position, 0.0
    return chunks + ([Chunk(start, position, seconds)] if start < position else [])


def _batches_per_run(grid: Grid) -> int:
    return math.ceil(grid.study.replications / LANES)


def _even_stretches(grid: Grid) -> Iterator[tuple[int, float, float]]:
    """For each scenario and design: its batches, the seconds for each, and those to set it up."""
    study, per_run = grid.study, _batches_per_run(grid)
    imputing = sum(entry.method != "none" for entry in study.imputation) / len(study.imputation)
    set_up = set()
    for section in grid.sections:
        scenario = section.scenario
        analysing = _NANOSECONDS_TO_ANALYSE[study.analysis.test] * scenario.arms
        for position, design in enumerate(study.designs):
            rule = rule_for(design, scenario.arms, scenario.n)
            per_trial = nanoseconds_per_trial(scenario, design, rule, imputing) + analysing
            each = LANES * per_trial / 1e9 + _SECONDS_PER_RUN / per_run
            # Scenarios of a similar size share a design's tables.
            first_time = (position, rule.state_seconds) not in set_up
            set_up.add((position, rule.state_seconds))
            yield (
                section.size // len(study.designs) * per_run,
                each,
                rule.state_seconds * first_time,
            )


def _pieces(grid: Grid, chunk: Chunk) -> Iterator[tuple[int, range]]:
    """The runs that a chunk touches, and which of each one's replications."""
    per_run = _batches_per_run(grid)
    for run in range(chunk.start // per_run, math.ceil(chunk.stop / per_run)):
        first, last = chunk.start - run * per_run, chunk.stop - run * per_run
        yield run, range(max(first * LANES, 0), min(last * LANES, grid.study.replications))


def count_patients(grid: Grid, chunk: Chunk) -> int:
    return sum(len(part) * grid.trial(run).scenario.n for run, part in _pieces(grid, chunk))


def run_chunk(grid: Grid, chunk: Chunk, cancellation: Cancellation) -> dict[int, Tally]:
    """The tally of each run that the chunk touches. The grid's study must have its seed."""
    study = grid.study
    assert study.seed is not None
    tallies: dict[int, Tally] = {}
    for run, replications in _pieces(grid, chunk):
        trial = grid.trial(run)
        for first in replications[::SLAB]:
            count = min(SLAB, replications.stop - first)
            counts = replicate(trial, study.seed, first, count, cancellation)
            tally = tally_replications(trial, study.analysis, counts)
            tallies[run] = tallies[run].merged(tally) if run in tallies else tally
    return tallies
