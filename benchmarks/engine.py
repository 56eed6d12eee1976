"""The engine on one core. A cell's time includes its seeding, tallying and summary."""

from collections.abc import Callable
from functools import partial
from statistics import mean
from typing import Any

from benchmarks.baseline import Baseline
from benchmarks.measuring import draw, row, seconds, table, typical
from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning.assembly import finish_ready
from trialbandit.engine.planning.chunks import Chunk, plan_chunks, run_chunk
from trialbandit.engine.rules.gittins_table import gittins_table, table_levels
from trialbandit.engine.trial.replicate import replicate
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.outcomes.binary import TESTS
from trialbandit.study.results.cell import Cell

N, REPLICATIONS, SUCCESS, MISSING = 200, 10_000, [0.4, 0.6], [0.1, 0.3]
_NANOSECONDS = 1e9 / (N * REPLICATIONS)
_DRAWS = partial(draw, N * REPLICATIONS)
PAPERS_RULES = ["FR", "TTS", "RTS", "RPW", "CB", "GI", "UCB", "RandUCB", "RBI", "RGI"]
_PLAIN = {"missingness": 0, "imputation": "none"}


def _grid(design: Any, **changes: Any) -> Grid:
    study = {"scenarios": {"success": SUCCESS, "n": N}, "missingness": [MISSING], "seed": 1}
    return read_study(study | {"designs": design, "imputation": "mean"} | changes, Limits())


def runner(design: Any, **changes: Any) -> Callable[[], list[Cell]]:
    grid = _grid(design, **changes)
    everything = Chunk(0, plan_chunks(grid).chunks[-1].stop, 0)
    return lambda: finish_ready(grid, run_chunk(grid, everything, Cancellation()), {})[0]


def in_draws(cell: Callable[[], object], patients: int) -> float:
    """The draws that each patient costs."""
    taken, unit = typical(cell, partial(draw, patients))
    return taken / unit


def rules() -> None:
    """The baseline only simulates, so it is compared with the engine's simulating alone."""
    table("rule", "a cell, ns", "in draws", "simulating, ns", "NumPy baseline, ns", "times faster")
    draws, units = [], []
    for rule in PAPERS_RULES:
        whole, baseline = runner(rule), Baseline(rule, SUCCESS, N, MISSING)
        p_star = whole()[0].metrics.p_star
        assert p_star.mean
        assert p_star.mcse
        assert abs(baseline.p_star(REPLICATIONS) - p_star.mean) < 6 * p_star.mcse, "They differ."
        simulating = partial(replicate, _grid(rule).trial(0), 1, 0, REPLICATIONS, Cancellation())
        times = typical(
            partial(baseline.p_star, REPLICATIONS), simulating, _DRAWS, whole, rounds=31
        )
        theirs, ours, unit, cell = (taken * _NANOSECONDS for taken in times)
        draws.append(cell / unit)
        units.append(unit)
        row(rule, *(f"{value:.1f}" for value in (cell, cell / unit, ours, theirs, theirs / ours)))
    print(f"\nThe mean is {mean(draws):.2f} draws. One draw takes {mean(units):.2f} ns.")


def options() -> None:
    """Every option is on. Larger blocks than 2 cost less."""
    table("rule", "two arms, plain, ns", "four arms, ns", "ratio", "NumPy draws")
    everything = {
        "scenarios": {"success": [0.3, 0.4, 0.5, 0.6], "n": N, "delay": 20, "drift": 0.1},
        "missingness": {"on_success": 0.1, "on_failure": 0.3},
        "imputation": "posterior",
    }
    for rule in PAPERS_RULES:
        design = {"rule": rule, "burn_in": 5, "block": 2, "min_probability": 0.05}
        times = typical(runner(rule, **_PLAIN), runner(design, **everything), _DRAWS)
        plain, loaded, unit = (taken * _NANOSECONDS for taken in times)
        row(rule, *(f"{value:.1f}" for value in (plain, loaded, loaded / plain, loaded / unit)))


def analysis() -> None:
    """What each test adds to a cell with the default, for the cheapest rule and two others."""
    others = [test for test in TESTS if test != "score"]
    table("rule", *(f"`{test}` adds" for test in others))
    for rule in ("FR", "UCB", "TTS"):
        cells = [runner(rule, analysis={"test": test}) for test in others]
        usual, *times = typical(runner(rule), *cells, rounds=41)
        row(rule, *(f"{taken / usual - 1:z.0%}" for taken in times))


def scaling() -> None:
    table("ten times the", *(f"{rule}: times as long" for rule in ("UCB", "TTS", "GI")))
    larger: dict[str, dict[str, Any]] = {
        "replications": {"replications": 10 * REPLICATIONS},
        "n": {"scenarios": {"success": SUCCESS, "n": 10 * N}},
        "cells": {"missingness": {"sweep": [(10 + step) / 100 for step in range(10)]}},
    }
    for name, changes in larger.items():
        pairs = [typical(runner(r), runner(r, **changes), rounds=21) for r in ("UCB", "TTS", "GI")]
        row(name, *(f"{large / small:.1f}" for small, large in pairs))


def gittins() -> None:
    gittins_table(0, (1, 1), 1, Cancellation())
    table("a Gittins table, uncached", "discount 0.99, s", "discount 0.999, s")
    for n in (526, 5000):
        builds = [
            partial(gittins_table, d, (1, 1), table_levels(n), Cancellation())
            for d in (0.99, 0.999)
        ]
        row(f"n = {n:,}", *(f"{seconds(build):.2f}" for build in builds))
