"""Sets a cell of the engine's beside the oracle's exact distributions."""

import math

import pytest

from tests.support.oracle import distributions
from tests.support.oracle_looks import schedule
from tests.support.oracle_state import Trial
from tests.support.studies import metrics_by_path, one_cell

REPLICATIONS = 200_000
# Of the 25,000 or so comparisons in all, chance alone would take one past this once in 1,000 seeds.
LIMIT = 5.5
NONE = {"method": "none"}
# What makes a rule's own workings show in a tiny trial, and keeps the oracle quick.
_TINY = {
    "GI": {"discount": 0.75},
    "RGI": {"discount": 0.75},
    "FLGI": {"discount": 0.75, "block": 2},
    "RandUCB": {"points": 3, "sigma": 0.5},
}


def design(rule, **settings):
    return {"rule": rule, **_TINY.get(rule, {}), **settings}


def rates(on_success, on_failure=None):
    return {"on_success": on_success, "on_failure": on_failure or on_success}


def some(pick, **choices):
    """One choice for each setting. None leaves it out."""
    chosen = {key: pick(values) for key, values in choices.items()}
    return {key: value for key, value in chosen.items() if value is not None}


def check(scenario, design, missingness, imputation=NONE, analysis=None):
    """Compares every metric, and returns the cell. A calibrated one is taken at its own c."""
    # An integral at each look takes a hundred times as long as the rest of a tiny trial.
    stopping, test = design.get("stopping", {}), (analysis or {}).get("test")
    slow = stopping.get("compare") == "best" or (stopping and test == "posterior")
    slow = slow or "equivalence" in stopping
    runs = REPLICATIONS // 10 if slow else REPLICATIONS
    cell = one_cell(scenario, design, missingness, imputation, analysis=analysis, replications=runs)
    if cell.calibration:
        analysis = analysis | {"critical_value": cell.analysis.critical_value}
    trial = Trial(scenario, design, missingness, imputation, analysis)
    exact, ours = distributions(trial), metrics_by_path(cell)
    assert set(exact) >= {path for path, metric in ours.items() if metric.n}
    for path, distribution in exact.items():
        _check_metric(path, ours[path], distribution, runs)
    for look, planned in zip(cell.looks or [], schedule(trial), strict=trial.has_looks):
        shown = look.followed, look.efficacy_z, look.futility_z, look.expected_success_z
        assert shown == pytest.approx(planned[1:5])
    return cell


def _check_metric(path, metric, distribution, runs):
    defined = sum(distribution.values())
    assert within(metric.n / runs, {1: defined, 0: 1 - defined}, runs), path
    if metric.n < 2:
        return
    given = {value: mass / defined for value, mass in distribution.items()}
    assert within(metric.mean, given, metric.n), path
    squares = {}
    for value, mass in given.items():
        squares[value**2] = squares.get(value**2, 0) + mass
    assert within(metric.sd**2 * (1 - 1 / metric.n) + metric.mean**2, squares, metric.n), path
    for share, quantile in getattr(metric, "quantiles", {}).items():
        # With looks, a share's quantiles are rounded.
        below = sum(mass for value, mass in given.items() if value < quantile - 1e-4)
        up_to = sum(mass for value, mass in given.items() if value <= quantile + 1e-4)
        error = LIMIT * 0.5 / math.sqrt(metric.n)
        assert below - error < float(share) < up_to + error, path


def within(estimate, distribution, n):
    """Monte Carlo error, and a few replications' worth for events too rare to look normal."""
    mean = sum(value * mass for value, mass in distribution.items())
    variance = abs(sum((value - mean) ** 2 * mass for value, mass in distribution.items()))
    rare = 3 * max(map(abs, distribution)) / n if variance > 1e-12 else 0
    return abs(estimate - mean) <= LIMIT * math.sqrt(variance / n) + rare + 1e-9
