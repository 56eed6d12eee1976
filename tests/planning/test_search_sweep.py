"""Searches where power rises in steps, judged against the exact power at every n."""

import math
import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from tests.support.exact_power import power_curve
from tests.support.studies import in_random_order, one_cell
from trialbandit import simulate
from trialbandit.engine.planning.chunks import plan_chunks
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits


class Setting(NamedTuple):
    rule: str
    success: tuple[float, float]
    test: str
    margin: float
    largest: int


RARE = Setting("PBR", (0.995, 0.995), "score", 0.05, 300)
NEVER = Setting("PBR", (1, 1), "score", 0.05, 300)
COMMON = Setting("PBR", (0.3, 0.5), "score", 0, 300)
SETTINGS = [
    RARE,
    NEVER,
    COMMON,
    Setting("PBR", (0.98, 0.99), "score", 0.1, 150),
    Setting("PBR", (0.99, 0.99), "wald", 0.03, 300),
    Setting("PBR", (0, 0.05), "score", 0, 300),
    Setting("PBR", (0.3, 0.9), "fisher", 0, 70),
    Setting("PBR", (0.001, 0.15), "fisher", 0, 120),
    Setting("FR", (0, 1), "fisher", 0, 30),
    Setting("FR", (1, 1), "score", 0.3, 35),
    Setting("FR", (0.1, 0.8), "wald", 0, 50),
]
TARGETS = [0.001, 0.05, 0.2, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.9999]
# The search acts on 3 Monte Carlo errors, as it estimates them, and an estimate has its own.
ERRORS = 5


@cache
def exact(setting):
    return power_curve(*setting)


def searched(setting, target, replications=10_000, seed=1, **n):
    scenario = {"success": setting.success, "n": {"power": target, "max": setting.largest} | n}
    analysis = {"test": setting.test, "margin": setting.margin}
    return one_cell(scenario, setting.rule, analysis=analysis, replications=replications, seed=seed)


def faults(cell, curve, n):
    """The ways in which a search misleads, given the true power at each size."""
    found, size, runs, step = cell.search, cell.scenario.n, cell.replications, n["step"]
    sizes = np.array([m for m in range(n["min"], n["max"] + 1) if m % step == 0 or m == n["max"]])
    variance = np.maximum(curve[sizes] * (1 - curve[sizes]), found.power * (1 - found.power))
    excess = (curve[sizes] - found.power) / (np.sqrt(variance / runs) + 1 / runs)
    reaches = min(sizes[excess > -ERRORS], default=math.inf)
    keeps = min(sizes[sizes > max(sizes[excess < ERRORS], default=0)], default=math.inf)
    if not found.reached:
        checks = {"is reached": keeps == math.inf, "is not the largest": size == n["max"]}
    else:
        power = cell.metrics.power
        checks = {
            "its cell lacks the power": power.mean >= found.power - 3 * power.mcse,
            "lacks the power": excess[sizes == size][0] > -ERRORS,
            "is far too large": size <= 1.1 * keeps + step,
            "is outside its interval": found.n_low <= size <= found.n_high,
        }
        # Where few trials reject, or few fail to, Monte Carlo error alone makes an interval wide.
        if runs * min(found.power, 1 - found.power) >= 200:
            checks["starts far too soon"] = found.n_low >= reaches / 1.5 - 2 * step
            checks["ends far too late"] = found.n_high <= 1.5 * keeps + 2 * step
    return [fault for fault, holds in checks.items() if not holds]


def sweep(setting, searches, seed):
    """Each search's request and faults."""
    choose = random.Random(f"{seed} {setting}")
    for _ in range(searches):
        largest = choose.choice([setting.largest, choose.randint(20, setting.largest)])
        n = {"min": choose.choice([2, 2, 10]), "max": largest, "step": choose.choice([1, 1, 2, 10])}
        request = choose.choice(TARGETS), choose.choice([1000, 10_000]), choose.randrange(10**6)
        yield (request, n), faults(searched(setting, *request, **n), exact(setting), n)


@pytest.mark.parametrize("setting", SETTINGS, ids=lambda setting: " ".join(map(str, setting)))
def test_no_search_misleads(setting):
    assert [found for found in sweep(setting, searches=12, seed=1) if found[1]] == []


@pytest.mark.parametrize(
    ("setting", "target"), [(RARE, 0.8), (NEVER, 0.9), (NEVER, 0.99999), (COMMON, 0.05)]
)
def test_the_size_found_is_the_first_that_keeps_the_power(setting, target):
    cell = searched(setting, target, max=5000)
    assert cell.search.reached
    assert cell.scenario.n == np.flatnonzero(exact(setting) < target)[-1] + 1
    assert cell.metrics.power.mean >= target


def test_a_sheer_step_leaves_no_monte_carlo_error():
    found = searched(NEVER, 0.9, max=5000).search
    first = np.flatnonzero(exact(NEVER) >= 0.9)[0]
    assert (found.n_low, found.n_high) == (first, first)


def test_a_target_is_not_reached_just_before_its_step():
    cell = searched(RARE, 0.8, max=216)
    assert exact(RARE)[:217].max() < 0.8
    assert (cell.scenario.n, cell.search.reached, cell.search.n_high) == (216, False, None)


@pytest.mark.parametrize("calibrate", [False, True])
def test_a_search_that_goes_on_gives_a_plain_studys_cell_in_any_order(calibrate):
    scenario = {"failure": [0, 0], "n": {"power": 0.9}}
    analysis = {"margin": 0.05, "calibrate": calibrate}
    study = {"designs": ["PBR", "FR"], "analysis": analysis, "replications": 1000, "seed": 1}
    grid = read_study(study | {"scenarios": [scenario] * 2}, Limits())
    cells, stored, done = in_random_order(grid, seed=1)
    # Only a search's further sizes count for no progress.
    assert any(chunk.seconds == 0 for chunk in done)
    assert not stored
    assert len({chunk.start for chunk in done}) == len(done)
    assert sum(chunk.seconds for chunk in done) == pytest.approx(plan_chunks(grid).seconds)
    for cell in cells:
        plain = study | {"scenarios": scenario | {"n": cell.scenario.n}, "designs": cell.design}
        assert cell.metrics == simulate(plain).items[0].metrics
        assert cell.metrics.power.mean >= 0.9


def test_a_table_has_columns_for_all_the_sizes_listed():
    scenario = {"failure": [0, 0], "n": {"power": 0.9}}
    results = simulate(
        {"scenarios": scenario, "designs": "PBR", "analysis": {"margin": 0.05}, "seed": 1}
    )
    [cell], [record] = results.items, results.records()
    sizes = [tried.n for tried in cell.search.tried]
    assert {cell.scenario.n - 1, cell.scenario.n} <= set(sizes)
    assert sizes == [record[f"search.tried.{k}.n"] for k in range(21)]
