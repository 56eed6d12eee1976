"""A cell's course: the rounds of runs that it needs, each chosen from the tallies before it.

Most cells take one round. A calibrated design with looks needs its nulls before its own run, and a
search needs each size's power before the next. A course is a pure function of the study and of the
whole tallies, so it is replayed from its start whenever one is added, and nothing else is stored.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from trialbandit.engine.analysis.calibration import Threshold, calibrate
from trialbandit.engine.analysis.summary import power_of, summarise
from trialbandit.engine.planning.search import Finder, Point
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.grid import Grid, Trial, null_probabilities
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.results.cell import Cell, Search, TriedSize


class Run(NamedTuple):
    """Some replications of one trial. The grid has its other settings, under its number."""

    number: int
    n: int
    replications: int
    # The control's success probability, in a null run that the grid does not list.
    null_success: float | None = None
    calibrated_value: float | None = None
    # A size that a search only tries needs no other metric.
    rejections_only: bool = False

    def trial(self, grid: Grid) -> Trial:
        trial = grid.trial(self.number)
        if self.n != trial.scenario.n:
            trial = trial.at_size(self.n)
        if self.null_success is not None:
            return trial.null(self.null_success)
        return replace(trial, calibrated_value=self.calibrated_value)


class Round(NamedTuple):
    runs: list[Run]
    # Its part in the progress that was set aside for the cell's later rounds.
    share: float


# It yields each round, is sent that round's whole tallies, and returns the cell.
Course = Generator[Round, list[Tally], Cell]


class _Sizing(NamedTuple):
    """The runs that give a cell at one size."""

    own: Run
    nulls: list[Run]


class _Finished(NamedTuple):
    trial: Trial
    tally: Tally
    threshold: Threshold | None

    def point(self) -> Point:
        power = power_of(*self)
        return Point(self.trial.scenario.n, self.tally.replications, power["mean"], power["mcse"])


def course(grid: Grid, number: int) -> Course:
    """That of the cell whose own run has this number."""
    section, _ = grid.locate(number)
    index = grid.cell_index(number)
    assert index is not None
    if section.search:
        finished, found = yield from _search(grid, number, section.search)
        return summarise(index, *finished).model_copy(update={"search": found})
    n, replications = section.scenario.n, grid.study.replications
    nulls = [Run(null, n, replications) for null in grid.nulls(number)]
    [finished] = yield from _run(grid, [_Sizing(Run(number, n, replications), nulls)], 1)
    return summarise(index, *finished)


def _run(
    grid: Grid, sizings: list[_Sizing], share: float
) -> Generator[Round, list[Tally], list[_Finished]]:
    """Own runs go with their nulls, unless looks need the critical value first."""
    number = sizings[0].own.number
    trial, owns = grid.trial(number), [sizing.own for sizing in sizings]
    nulls = [null for sizing in sizings for null in sizing.nulls]
    waits = trial.waits_for_nulls
    # The nulls that the grid lists are planned, and counted as progress, with the first chunks.
    for_nulls = share * len(nulls) / len(nulls + owns) if grid.locate(number)[0].search else 0
    tallies = yield Round(nulls, for_nulls) if waits else Round(nulls + owns, share)

    statistics = (tally.histograms["rejection"] for tally in tallies)
    thresholds: list[Threshold | None] = [
        calibrate([next(statistics) for _ in s.nulls], trial.analysis.alpha) if s.nulls else None
        for s in sizings
    ]
    owns = [
        own._replace(calibrated_value=threshold.critical_value if threshold else None)
        for own, threshold in zip(owns, thresholds, strict=True)
    ]
    if waits:
        tallies = yield Round(owns, share - for_nulls)
    return [
        _Finished(own.trial(grid), tally, threshold)
        for own, tally, threshold in zip(owns, tallies[-len(owns) :], thresholds, strict=True)
    ]


def _search(
    grid: Grid, number: int, search: SizeSearch
) -> Generator[Round, list[Tally], tuple[_Finished, Search]]:
    section, _ = grid.locate(number)
    trial, replications = grid.trial(number), grid.study.replications
    numbers = count(number + section.size, section.size)

    def measure(
        sizes: list[int], each: int, share: float
    ) -> Generator[Round, list[Tally], list[Point]]:
        sizings = [_sizing(trial, numbers, n, each, rejections_only=True) for n in sizes]
        return [finished.point() for finished in (yield from _run(grid, sizings, share))]

    finder = Finder(trial, search, replications, measure)
    answer = yield from finder.find()

    def allowed(n: float) -> int:
        steps = math.ceil(min(max(n, finder.smallest), finder.largest) / search.step)
        return min(steps * search.step, finder.largest)

    n = allowed(answer.n)
    sizing = _sizing(trial, numbers, n, replications, rejections_only=False)
    [finished] = yield from _run(grid, [sizing], 1 - finder.progress)
    final = finished.point()
    tried = sorted((finder.tried | {n: final}).values())
    reached = answer.n <= finder.largest or final.power >= search.power
    low = min(max(round(min(answer.low, n)), finder.smallest), n)
    return finished, Search(
        power=search.power,
        reached=reached,
        n_low=low if reached else None,
        n_high=max(allowed(answer.high), n) if reached else None,
        tried=[TriedSize(n=point.n, power=point.power, mcse=point.mcse) for point in tried],
    )


def _sizing(
    trial: Trial, numbers: Iterator[int], n: int, replications: int, rejections_only: bool
) -> _Sizing:
    controls = null_probabilities(trial.analysis, trial.scenario)
    nulls = [Run(next(numbers), n, replications, success) for success in controls]
    return _Sizing(Run(next(numbers), n, replications, rejections_only=rejections_only), nulls)
