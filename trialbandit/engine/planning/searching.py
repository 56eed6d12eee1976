"""The rounds of a cell whose n must be found."""

from collections.abc import Generator, Iterable, Iterator
from itertools import count

from trialbandit.engine.analysis.summary import power_of
from trialbandit.engine.planning.bracketing import Bracket, Found, Sizes
from trialbandit.engine.planning.runs import Finished, Round, Run, Sizing, run_sizings
from trialbandit.engine.planning.search import Finder, Point
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.search import FITTED_TRIES, SizeSearch
from trialbandit.study.request.trial import Trial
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

    def cell(n: int, share: float) -> Generator[Round, list[Tally], Finished]:
        sizing = _sizing(trial, numbers, n, replications, rejections_only=False)
        [finished] = yield from run_sizings(grid, [sizing], share)
        return finished

    finder = Finder(trial, search, replications, measure)
    answer = yield from finder.find()
    sizes = Sizes(finder.smallest, finder.largest, search.step)
    n = sizes.at_least(answer.n)
    finished = yield from cell(n, 1 - finder.progress)
    tried = finder.tried | {n: _point(finished)}
    reached = answer.n <= sizes.largest or tried[n].power >= search.power
    low = min(max(round(min(answer.low, n)), sizes.smallest), n)
    fitted = Found(n, (low, max(sizes.at_least(answer.high), n)) if reached else None)

    bracket = Bracket(search.power, sizes, tried.values(), replications, measure)
    found = yield from bracket.check(fitted)
    if found.n != fitted.n:
        finished = yield from cell(found.n, 0)
    if found != fitted:
        tried = bracket.tried | {found.n: _point(finished)}
    return finished, _described(search.power, found, tried.values())


def _described(target: float, found: Found, tried: Iterable[Point]) -> Search:
    low, high = found.interval or (None, None)
    nearest = sorted(tried, key=lambda point: (abs(point.n - found.n), point.n))[:FITTED_TRIES]
    return Search(
        power=target,
        reached=found.interval is not None,
        n_low=low,
        n_high=high,
        tried=[TriedSize(n=p.n, power=p.power, mcse=p.mcse) for p in sorted(nearest)],
    )


def _sizing(
    trial: Trial, numbers: Iterator[int], n: int, replications: int, rejections_only: bool
) -> Sizing:
    nulls = [Run(next(numbers), n, replications, null) for null in range(len(trial.nulls()))]
    return Sizing(Run(next(numbers), n, replications, rejections_only=rejections_only), nulls)


def _point(finished: Finished) -> Point:
    power, n = power_of(*finished), finished.trial.scenario.n
    return Point(n, finished.tally.replications, power["mean"], power["mcse"])
