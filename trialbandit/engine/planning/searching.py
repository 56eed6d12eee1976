"""The rounds of a cell whose n must be found."""

import math
from collections.abc import Generator, Iterator
from itertools import count

from trialbandit.engine.analysis.summary import power_of
from trialbandit.engine.planning.runs import Finished, Round, Run, Sizing, run_sizings
from trialbandit.engine.planning.search import Finder, Point
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.grid import Grid, Trial, null_probabilities
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.results.cell import Search, TriedSize


def search_rounds(
    grid: Grid, number: int, search: SizeSearch
) -> Generator[Round, list[Tally], tuple[Finished, Search]]:
    section, _ = grid.locate(number)
    trial, replications = grid.trial(number), grid.study.replications
    numbers = count(number + section.size, section.size)

    def measure(
        sizes: list[int], each: int, share: float
    ) -> Generator[Round, list[Tally], list[Point]]:
        sizings = [_sizing(trial, numbers, n, each, rejections_only=True) for n in sizes]
        return [_point(finished) for finished in (yield from run_sizings(grid, sizings, share))]

    finder = Finder(trial, search, replications, measure)
    answer = yield from finder.find()

    def allowed(n: float) -> int:
        steps = math.ceil(min(max(n, finder.smallest), finder.largest) / search.step)
        return min(steps * search.step, finder.largest)

    n = allowed(answer.n)
    sizing = _sizing(trial, numbers, n, replications, rejections_only=False)
    [finished] = yield from run_sizings(grid, [sizing], 1 - finder.progress)
    final = _point(finished)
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
) -> Sizing:
    controls = null_probabilities(trial.analysis, trial.scenario)
    nulls = [Run(next(numbers), n, replications, success) for success in controls]
    return Sizing(Run(next(numbers), n, replications, rejections_only=rejections_only), nulls)


def _point(finished: Finished) -> Point:
    power, n = power_of(*finished), finished.trial.scenario.n
    return Point(n, finished.tally.replications, power["mean"], power["mcse"])
