"""Splits a study into chunks of about half a second, and runs one.

A study's work is a line of batches: all of run 0's, then all of run 1's, and so on. A chunk is a
stretch of that line, so it can hold many small runs or part of a large one. The runs of later
rounds have their places on the line from the start, and their chunks once their settings are known.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from trialbandit.cancelling import Cancellation
from trialbandit.engine.analysis.metrics import tally_replications
from trialbandit.engine.cache.tables import MAX_BYTES
from trialbandit.engine.lanes.vector import LANES
from trialbandit.engine.planning.rounds import course
from trialbandit.engine.planning.runs import Round, Run
from trialbandit.engine.planning.search import first_guess
from trialbandit.engine.rules.rule import LookupTable
from trialbandit.engine.trial.cost import nanoseconds_per_trial
from trialbandit.engine.trial.outcomes import model_for
from trialbandit.engine.trial.replicate import replicate
from trialbandit.engine.trial.tally import SLAB, Tally
from trialbandit.study.request.bounds.work import spending_steps
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.trial import Trial

CHUNK_SECONDS = 0.5
# Beyond this many, chunks grow instead, so that a submission stays quick.
_MOST_CHUNKS = 50_000
# Setting up, summarising and storing a run, and each of its looks.
_SECONDS_PER_RUN, _SECONDS_PER_LOOK = 0.8e-3, 3e-5
# Working out bounds from a spending function, once for each size.
_SECONDS_PER_SPENDING_STEP = 2e-5
# Any table may have been evicted. A chunk takes no further run if rebuilding its tables would
# then take longer than this.
_MOST_TABLE_SECONDS = 2.0
# A search usually costs about this many cells of the size that it first tries.
_USUAL_SEARCH = 6


class Chunk(NamedTuple):
    """The batches from `start` up to `stop`, and the estimated seconds of progress they make."""

    start: int
    stop: int
    seconds: float
    # The runs that it touches, if they are chosen by a cell's course and not listed by the grid.
    runs: tuple[Run, ...] = ()


class Workload(NamedTuple):
    """The chunks that can be run from the start, and the estimated seconds for the whole study."""

    chunks: list[Chunk]
    seconds: float


class _Stretch(NamedTuple):
    """Batches in a row that cost the same."""

    start: int
    batches: int
    # For each batch: the estimated seconds, and those that it counts for in the job's progress.
    seconds: float
    progress: float
    tables: frozenset[LookupTable]
    run: Run | None = None


def plan_chunks(grid: Grid) -> Workload:
    listed, later = [], 0.0
    searches: dict[int, Round] = {}
    for section in grid.sections:
        numbers = range(section.first_run, section.first_run + section.size)
        if section.search:
            searches |= {number: next(course(grid, number)) for number in numbers}
            later += sum(_set_aside(grid, number) for number in numbers)
            continue
        # The first run of each design stands for the others.
        runs = section.size // len(grid.study.designs)
        for first in numbers[::runs]:
            if grid.starts_at_once(first):
                listed.append(
                    _stretch(grid, grid.trial(first), first, runs, grid.study.replications)
                )
            elif section.first_cell is not None:
                later += runs * _set_aside(grid, first)
    size = max(CHUNK_SECONDS, sum(s.batches * s.seconds for s in listed) / _MOST_CHUNKS)
    chunks = list(_cut(grid, listed, size, _table_charges(listed)))
    return Workload(chunks + later_chunks(grid, searches), sum(c.seconds for c in chunks) + later)


def later_chunks(grid: Grid, rounds: dict[int, Round]) -> list[Chunk]:
    """The chunks for some cells' next rounds, each under the number of the cell's own run."""
    stretches = []
    alike: dict[Hashable, list[_Stretch]] = {}
    for number, (runs, share) in rounds.items():
        # A plan can release a whole grid at once, so one cell of a design stands for the others.
        section, at = grid.within(number)
        key = (section.first_run, at.design) if section.planning else number
        if key not in alike:
            alike[key] = list(_stretches_of(grid, number, runs, share))
        stretches += [
            stretch._replace(start=run.number * _batches_per_run(grid), run=run)
            for stretch, run in zip(alike[key], runs, strict=True)
        ]
    size = max(CHUNK_SECONDS, sum(s.batches * s.seconds for s in stretches) / _MOST_CHUNKS)
    stretches.sort(key=lambda stretch: stretch.start)
    return list(_cut(grid, stretches, size, [0.0] * len(stretches)))


def _stretches_of(grid: Grid, number: int, runs: list[Run], share: float) -> Iterator[_Stretch]:
    for_each = share * _set_aside(grid, number) / len(runs)
    for run in runs:
        stretch = _stretch(grid, run.trial(grid), run.number, 1, run.replications)
        yield stretch._replace(progress=for_each / stretch.batches)


def _set_aside(grid: Grid, number: int) -> float:
    """The progress that a cell's later rounds share. It is fixed, so progress never goes back."""
    section, at = grid.within(number)
    cells = 1
    if not section.search:
        # A design's runs count alike, so that the whole can be added up from the first of each.
        number -= at.missingness * len(grid.study.imputation) + at.imputation
    trial, planning = grid.trial(number), grid.planning_cell(number)
    if section.search:
        trial = trial.at_size(first_guess(trial, section.search))
        cells = _USUAL_SEARCH * (1 + len(trial.nulls()))
    elif planning is not None and (search := grid.locate(planning)[0].search):
        trial = trial.at_size(first_guess(grid.trial(planning), search))
    stretch = _stretch(grid, trial, number, 1, grid.study.replications)
    return cells * stretch.batches * stretch.seconds


def _batches_per_run(grid: Grid) -> int:
    return math.ceil(grid.study.replications / LANES)


def _stretch(grid: Grid, trial: Trial, first: int, runs: int, replications: int) -> _Stretch:
    scenario, design, methods = trial.scenario, trial.design, grid.study.imputation
    model, per_run = model_for(trial), math.ceil(replications / LANES)
    imputing = sum(entry.method != "none" for entry in methods) / len(methods)
    looks = design.stopping.count(scenario.n) if design.stopping else 0
    seconds = LANES * nanoseconds_per_trial(model, imputing) / 1e9
    seconds += (_SECONDS_PER_RUN + looks * _SECONDS_PER_LOOK) / per_run
    if design.stopping:
        steps = spending_steps(design.stopping, scenario.n)
        seconds += steps * _SECONDS_PER_SPENDING_STEP / (runs * per_run)
    start = first * _batches_per_run(grid)
    return _Stretch(start, runs * per_run, seconds, seconds, frozenset(model.rule.tables))


def _table_charges(stretches: list[_Stretch]) -> list[float]:
    """The seconds that each spends on tables: once for each, unless the cache cannot keep them."""
    tables = {table for stretch in stretches for table in stretch.tables}
    all_fit = sum(table.size for table in tables) <= MAX_BYTES
    charges = []
    for stretch in stretches:
        charges.append(sum(table.seconds for table in stretch.tables & tables))
        if all_fit:
            tables -= stretch.tables
    return charges


def _cut(
    grid: Grid, stretches: Iterable[_Stretch], size: float, charges: list[float]
) -> Iterator[Chunk]:
    chunk: Chunk | None = None
    filled, tables = 0.0, frozenset[LookupTable]()
    per_run = _batches_per_run(grid)
    for stretch, charge in zip(stretches, charges, strict=True):
        rebuilding = sum(table.seconds for table in tables | stretch.tables)
        if chunk and not stretch.tables <= tables and rebuilding > _MOST_TABLE_SECONDS:
            yield chunk
            chunk = None
        position, end = stretch.start, stretch.start + stretch.batches
        while position < end:
            if chunk is None:
                chunk, filled, tables = Chunk(position, position, 0.0), 0.0, frozenset()
            filled, tables = filled + charge, tables | stretch.tables
            stop = position + max(math.ceil((size - filled) / stretch.seconds), 1)
            # A run that is short is not split, so that its cell needs no merging.
            if per_run * stretch.seconds < size / 2:
                stop += -stop % per_run
            taken = min(stop, end) - position
            position, filled = position + taken, filled + taken * stretch.seconds
            runs = (*chunk.runs, stretch.run) if stretch.run else ()
            seconds = chunk.seconds + charge + taken * stretch.progress
            chunk, charge = Chunk(chunk.start, position, seconds, runs), 0.0
            if stop <= end or filled >= size:
                yield chunk
                chunk = None
    if chunk:
        yield chunk


def _listed_runs(grid: Grid, first: int, stop: int) -> Iterator[Run]:
    """The runs among these numbers that wait for nothing."""
    while first < stop:
        section, _ = grid.locate(first)
        if section.search:
            first = grid.after(section)
            continue
        if grid.starts_at_once(first):
            yield Run(first, section.scenario.n, grid.study.replications)
        first += 1


def pieces(grid: Grid, chunk: Chunk) -> Iterator[tuple[Run, range]]:
    """The runs that a chunk touches, and which of each one's replications."""
    per_run = _batches_per_run(grid)
    listed = _listed_runs(grid, chunk.start // per_run, math.ceil(chunk.stop / per_run))
    for run in chunk.runs or listed:
        first, last = chunk.start - run.number * per_run, chunk.stop - run.number * per_run
        yield run, range(max(first * LANES, 0), min(last * LANES, run.replications))


def count_patients(grid: Grid, chunk: Chunk) -> int:
    """A trial with looks counts as its largest size."""
    return sum(len(part) * run.n for run, part in pieces(grid, chunk))


def run_chunk(grid: Grid, chunk: Chunk, cancellation: Cancellation) -> dict[Run, Tally]:
    """The tally of each run that the chunk touches. The grid's study must have its seed."""
    seed = grid.study.seed
    assert seed is not None
    tallies: dict[Run, Tally] = {}
    for run, replications in pieces(grid, chunk):
        trial = run.trial(grid)
        for first in replications[::SLAB]:
            count = min(SLAB, replications.stop - first)
            endings = replicate(trial, seed, first, count, cancellation)
            tally = tally_replications(trial, endings, run.rejections_only)
            tallies[run] = tallies[run].merged(tally) if run in tallies else tally
    return tallies
