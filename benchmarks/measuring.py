"""The unit of speed, and how results are printed."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np

_BUFFER = np.empty(16_384)
_RANDOM = np.random.Generator(np.random.PCG64(1))


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def typical(*actions: Callable[[], object], rounds: int = 15) -> list[float]:
    """Typical seconds for each.

    A shared machine's pace changes from second to second. So the actions take turns, and each gets
    its median share of a round, times the median round.
    """
    for action in actions:
        action()
    times = [[seconds(action) for action in actions] for _ in range(rounds)]
    shares = [[taken / sum(one_round) for taken in one_round] for one_round in times]
    return [median(column) * median(map(sum, times)) for column in zip(*shares, strict=True)]


def draw(count: int) -> None:
    """The unit of speed is one NumPy uniform draw: PCG64, filling a buffer of 16,384."""
    for _ in range(round(count / len(_BUFFER))):
        _RANDOM.random(out=_BUFFER)


def draw_nanoseconds() -> float:
    """By this thread's CPU time, so that it can be taken while workers keep every core busy."""
    count = 50 * len(_BUFFER)
    started = time.thread_time()
    draw(count)
    return (time.thread_time() - started) / count * 1e9


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
