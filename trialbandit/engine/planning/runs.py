"""Runs, the rounds that they go in, and the rounds that give a cell at a known size."""

from collections.abc import Generator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from trialbandit.engine.analysis.calibration import Threshold, calibrate
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.trial import Trial


class Run(NamedTuple):
    """Some replications of one trial. The grid has its other settings, under its number."""

    number: int
    n: int
    replications: int
    # In a null run that the grid does not list: its position among the trial's nulls.
    null: int | None = None
    calibrated_value: float | None = None
    # A size that a search only tries needs no other metric.
    rejections_only: bool = False

    def trial(self, grid: Grid) -> Trial:
        trial = grid.trial(self.number)
        if self.n != trial.scenario.n:
            trial = trial.at_size(self.n)
        if self.null is not None:
            return trial.under(trial.nulls()[self.null])
        if grid.locate(self.number)[0].planning:
            return trial.fixed_at(self.calibrated_value)
        return replace(trial, calibrated_value=self.calibrated_value)


class Round(NamedTuple):
    runs: list[Run]
    # Its part in the progress that was set aside for the cell's later rounds.
    share: float


class Sizing(NamedTuple):
    """The runs that give a cell at one size."""

    own: Run
    nulls: list[Run]


class Finished(NamedTuple):
    trial: Trial
    tally: Tally
    threshold: Threshold | None


def listed_nulls(grid: Grid, number: int) -> list[Run]:
    n = grid.locate(number)[0].scenario.n
    return [Run(null, n, grid.study.replications) for null in grid.nulls(number)]


def threshold_of(trial: Trial, nulls: list[Tally]) -> Threshold | None:
    statistics = [tally.histograms["rejection"] for tally in nulls]
    return calibrate(statistics, trial.analysis.alpha) if nulls else None


def run_sizings(
    grid: Grid, sizings: list[Sizing], share: float
) -> Generator[Round, list[Tally], list[Finished]]:
    """Own runs go with their nulls, unless looks need the critical value first."""
    number = sizings[0].own.number
    trial, owns = grid.trial(number), [sizing.own for sizing in sizings]
    nulls = [null for sizing in sizings for null in sizing.nulls]
    waits = trial.waits_for_nulls
    # The nulls that the grid lists are planned, and counted as progress, with the first chunks.
    for_nulls = share * len(nulls) / len(nulls + owns) if grid.locate(number)[0].search else 0
    tallies = yield Round(nulls, for_nulls) if waits else Round(nulls + owns, share)

    remaining = iter(tallies)
    thresholds = [threshold_of(trial, list(islice(remaining, len(s.nulls)))) for s in sizings]
    owns = [
        own._replace(calibrated_value=threshold.critical_value if threshold else None)
        for own, threshold in zip(owns, thresholds, strict=True)
    ]
    if waits:
        tallies = yield Round(owns, share - for_nulls)
    return [
        Finished(own.trial(grid), tally, threshold)
        for own, tally, threshold in zip(owns, tallies[-len(owns) :], thresholds, strict=True)
    ]
