"""The engine on one core. A cell's time includes its seeding, tallying and summary."""

from collections.abc import Callable
from functools import partial
from statistics import mean
from typing import Any

import numpy as np

from benchmarks.baseline import Baseline
from benchmarks.measuring import draw, row, seconds, table, typical
from trialbandit.analysis.metrics import observed_arms, tally_analysis
from trialbandit.cancelling import Cancellation
from trialbandit.engine.replicate import replicate
from trialbandit.engine.tally import Tally
from trialbandit.planning.assembly import finish_ready
from trialbandit.planning.chunks import Chunk, plan_chunks, run_chunk
from trialbandit.reading.validating import read_study
from trialbandit.request.analysis import TESTS, Analysis
from trialbandit.request.design import RULES
from trialbandit.request.grid import Grid
from trialbandit.request.limits import Limits
from trialbandit.results.cell import Cell
from trialbandit.rules.gittins_cache import table_levels
from trialbandit.rules.gittins_table import gittins_table

N, REPLICATIONS, SUCCESS, MISSING = 200, 10_000, [0.4, 0.6], [0.1, 0.3]
_NANOSECONDS = 1e9 / (N * REPLICATIONS)
_DRAWS = partial(draw, N * REPLICATIONS)
_PLAIN = {"missingness": 0, "imputation": "none"}


def _grid(design: Any, **changes: Any) -> Grid:
    study = {"scenarios": {"success": SUCCESS, "n": N}, "missingness": [MISSING], "seed": 1}
    return read_study(study | {"designs": design, "imputation": "mean"} | changes, Limits())


def _runner(design: Any, **changes: Any) -> Callable[[], list[Cell]]:
    grid = _grid(design, **changes)
    everything = Chunk(0, plan_chunks(grid)[-1].stop, 0)
    return lambda: finish_ready(grid, run_chunk(grid, everything, Cancellation()), {})[0]


def rules() -> None:
    """The baseline only simulates, so it is compared with the engine's simulating alone."""
    table("rule", "a cell, ns", "in draws", "simulating, ns", "NumPy baseline, ns", "times faster")
    in_draws, units = [], []
    for rule in RULES:
        whole, baseline = _runner(rule), Baseline(rule, SUCCESS, N, MISSING)
        p_star = whole()[0].metrics.p_star
        assert p_star.mean
        assert p_star.mcse
        assert abs(baseline.p_star(REPLICATIONS) - p_star.mean) < 6 * p_star.mcse, "They differ."
        simulating = partial(replicate, _grid(rule).trial(0), 1, 0, REPLICATIONS, Cancellation())
        times = typical(
            partial(baseline.p_star, REPLICATIONS), simulating, _DRAWS, whole, rounds=31
        )
        theirs, ours, unit, cell = (taken * _NANOSECONDS for taken in times)
        in_draws.append(cell / unit)
        units.append(unit)
        row(rule, *(f"{value:.1f}" for value in (cell, cell / unit, ours, theirs, theirs / ours)))
    print(f"\nThe mean is {mean(in_draws):.2f} draws. One draw takes {mean(units):.2f} ns.")


def options() -> None:
    """Every option is on. Larger blocks than 2 cost less."""
    table("rule", "two arms, plain, ns", "four arms, ns", "ratio", "NumPy draws")
    everything = {
        "scenarios": {"success": [0.3, 0.4, 0.5, 0.6], "n": N, "delay": 20, "drift": 0.1},
        "missingness": {"on_success": 0.1, "on_failure": 0.3},
        "imputation": "posterior",
    }
    for rule in RULES:
        design = {"rule": rule, "burn_in": 5, "block": 2, "min_probability": 0.05}
        times = typical(_runner(rule, **_PLAIN), _runner(design, **everything), _DRAWS)
        plain, loaded, unit = (taken * _NANOSECONDS for taken in times)
        row(rule, *(f"{value:.1f}" for value in (plain, loaded, loaded / plain, loaded / unit)))


def _analysis_alone(grid: Grid, analysis: Analysis) -> Callable[[], None]:
    trial = grid.trial(0)
    counts = replicate(trial, 1, 0, REPLICATIONS, Cancellation())

    def analyse() -> None:
        with np.errstate(all="ignore"):
            tally_analysis(Tally(REPLICATIONS), trial, analysis, observed_arms(trial, counts))

    return analyse


def analysis() -> None:
    """What each test adds to a cell without any analysis, for the cheapest rule and two others."""
    table("rule", *(f"`{test}` adds" for test in TESTS))
    for rule in ("FR", "UCB", "TTS"):
        tests = [_analysis_alone(_grid(rule), Analysis(test=test)) for test in TESTS]
        whole, *parts = typical(_runner(rule), *tests, rounds=41)
        row(rule, *(f"{part / (whole - parts[0]):.0%}" for part in parts))


def scaling() -> None:
    table("ten times the", *(f"{rule}: times as long" for rule in ("UCB", "TTS", "GI")))
    larger: dict[str, dict[str, Any]] = {
        "replications": {"replications": 10 * REPLICATIONS},
        "n": {"scenarios": {"success": SUCCESS, "n": 10 * N}},
        "cells": {"missingness": {"sweep": [(10 + step) / 100 for step in range(10)]}},
    }
    for name, changes in larger.items():
        pairs = [
            typical(_runner(r), _runner(r, **changes), rounds=21) for r in ("UCB", "TTS", "GI")
        ]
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
