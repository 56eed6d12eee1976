"""Studies, and ways to run them, that several tests share."""

import json
import math
import random
from functools import cache

from trialbandit import simulate
from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning.assembly import finish_ready, merge
from trialbandit.engine.planning.chunks import plan_chunks, run_chunk
from trialbandit.engine.trial.tracing import trace
from trialbandit.study.reading.validating import read_trace
from trialbandit.study.request.limits import Limits
from trialbandit.study.results.cell import Metric

SMALL = {"scenarios": "S8", "designs": ["FR", "UCB"], "replications": 200, "seed": 7}
HOSTILE_NAMES = ["<script>alert(1)</script>", "=1+1", r"$\frac{$", "[bold]x[/] \x1b[31m'\"é"]
PLANNED = {
    "scenarios": [
        {"name": "hoped for", "failure": [0.6, 0.25], "n": {"power": 0.8, "max": 200}},
        {"name": "no effect", "failure": [0.6, 0.6]},
    ],
    "designs": [
        "FR",
        {"rule": "FR", "label": "GS", "stopping": {"looks": [0.5], "efficacy": {"z": [3, 2]}}},
        {"rule": "FR", "label": "own", "critical_value": 2.2},
    ],
    "missingness": [0, {"on_failure": [0, 0.3]}],
    "analysis": {"calibrate": True, "null_missingness": [0, {"on_failure": [0, 0.1]}]},
    "plan": {"missingness": 0.05},
    "replications": 400,
    "seed": 2,
}
NO_CONTROL = {
    "scenarios": [{"success": rates, "n": 60} for rates in ([0.5] * 3, [0.2, 0.5, 0.5])],
    "designs": {
        "rule": "FR",
        "stopping": {
            "looks": [30],
            "compare": "best",
            "efficacy": {"probability": 0.975},
            "futility": {"probability": 0.01},
        },
    },
    "analysis": [{"label": "written"}, {"label": "tuned", "calibrate": True, "alpha": 0.05}],
    "replications": 400,
    "seed": 2,
}
# Some seconds of work, with runs that span chunks and cells that wait for their nulls.
LONG = {
    "scenarios": [{"success": [0.3, 0.5], "n": 400, "delay": 5}],
    "designs": ["TTS", "RBI"],
    "missingness": 0.2,
    "imputation": "mean",
    "analysis": {"calibrate": True},
    "replications": 400_000,
    "seed": 11,
}
# Studies whose later runs depend on their earlier ones.
IN_ROUNDS = {
    "calibrated looks": {
        "scenarios": {"success": [0.3, 0.5], "n": 120, "drift": 0.1},
        "designs": [
            {"rule": rule, "stopping": {"looks": [40, 80], "efficacy": {"spending": "pocock"}}}
            for rule in ("FR", "UCB")
        ],
        "missingness": [[0.1, 0.3]],
        "analysis": {"calibrate": True},
        "replications": 4000,
        "seed": 3,
    },
    "plan": {
        "scenarios": [{"success": [0.3, 0.7], "n": {"power": 0.8}}, {"success": [0.3, 0.3]}],
        "designs": {"rule": "UCB", "burn_in": {"sweep": [2, 5]}},
        "missingness": [[0, {"sweep": [0, 0.3]}]],
        "analysis": [
            {"calibrate": True, "null_missingness": {"sweep": [0, 0.1]}},
            {"test": "wald"},
        ],
        "plan": {},
        "replications": 1000,
        "seed": 5,
    },
    "search": {
        "scenarios": {"success": [0.3, 0.6], "n": {"power": 0.8}},
        "designs": ["FR", "UCB"],
        "replications": 2000,
        "seed": 4,
    },
}
ENDLESS = {"scenarios": ["S6", "S12"], "designs": ["UCB", "RBI"], "replications": 10**8, "seed": 1}


def one_cell(scenario, design, missingness=0, imputation="none", **study):
    study = {"seed": 1, "missingness": [missingness], "imputation": imputation, **study}
    return simulate({"scenarios": scenario, "designs": design, **study}).items[0]


def whole_trace(scenario, design, missingness=0, imputation="none", seed=1, analysis=None):
    request = {"scenario": scenario, "design": design, "analysis": analysis}
    request |= {"missingness": missingness, "imputation": imputation}
    return trace(read_trace(request, Limits()).trial(), seed)


def one_trace(*settings, **more):
    return whole_trace(*settings, **more).patients


def in_random_order(grid, seed):
    """The cells, the tallies left over, and every chunk that was run."""
    choose, stored, cells, done = random.Random(seed), {}, [], []
    waiting = list(plan_chunks(grid).chunks)
    while waiting:
        done.append(waiting.pop(choose.randrange(len(waiting))))
        ready, left = finish_ready(grid, run_chunk(grid, done[-1], Cancellation()), stored)
        merged, following = merge(grid, left, stored)
        cells, waiting = cells + ready + merged, waiting + following
    return sorted(cells, key=lambda cell: cell.index), stored, done


def as_json(study):
    return [cell.model_dump(mode="json") for cell in simulate(study).items]


@cache
def _long_cells():
    return json.dumps(as_json(LONG))


def long_cells():
    """What an undisturbed run of LONG gives."""
    return json.loads(_long_cells())


def numbers(cell):
    return cell.metrics, cell.arms


def metrics_by_path(cell):
    """Every metric that is a mean over replications."""
    parts = {"metrics": cell.metrics}
    for name in ("arms", "looks"):
        parts |= {f"{name}.{k}": part for k, part in enumerate(getattr(cell, name) or [])}
    return {
        f"{at}.{name}": metric
        for at, part in parts.items()
        for name, metric in part
        if isinstance(metric, Metric) and name != "predicted_bias"
    }


def alike(first, second, errors):
    """Whether two estimates are within so many Monte Carlo errors, or differ only by rounding."""
    if first.mean is None or second.mean is None:
        return first.mean == second.mean
    return abs(first.mean - second.mean) < errors * math.hypot(first.mcse, second.mcse) + 1e-9


def z_between(first, second):
    return (first.mean - second.mean) / (first.mcse**2 + second.mcse**2) ** 0.5
