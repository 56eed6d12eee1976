"""From a run's whole tally to the cell that a client reads."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from trialbandit.analysis.calibration import calibrate
from trialbandit.analysis.metrics import true_value
from trialbandit.analysis.significance import critical_value
from trialbandit.engine.tally import Histogram, Moments, Tally
from trialbandit.request.grid import Grid, Trial
from trialbandit.results.cell import HISTOGRAM_BINS, QUANTILES, Cell

Summary = dict[str, Any]
_QUANTILES = [Fraction(level).as_integer_ratio() for level in QUANTILES]


def summarise(grid: Grid, run: int, tally: Tally, nulls: list[Tally]) -> Cell:
    """`nulls` are the whole tallies of the run's null runs, if it is calibrated."""
    trial, analysis = grid.trial(run), grid.study.analysis
    K = trial.scenario.arms
    metrics = {name: _metric(moments) for name, moments in tally.moments.items()}
    for name in ("p_star", "ons", "ens"):
        metrics[name]["quantiles"] = _quantiles(tally.histograms[name], tally.moments[name])
    metrics["p_star"]["histogram"] = _binned(tally.histograms["p_star"], trial.scenario.n)
    for k in range(K):
        metrics[f"{k}.predicted_bias"] = _predicted_bias(trial, tally, k)

    critical: float | None = critical_value(analysis, K)
    calibration = None
    if nulls:
        null_statistics = [null.histograms["rejection"] for null in nulls]
        threshold = calibrate(null_statistics, analysis.alpha)
        critical = threshold.critical_value
        for name, statistics in tally.histograms.items():
            if name.endswith("rejection"):
                added = threshold.added_variance(statistics)
                metrics[name] = _metric(threshold.rejections(statistics), added)
        calibration = {
            "null_success": grid.trial(grid.nulls(run)[threshold.worst_null]).scenario.success[0],
            "rejection": _metric(threshold.rejections(null_statistics[threshold.worst_null])),
        }

    # "1.bias" belongs to arm 1, and a name without a number to the trial.
    owners: dict[str, dict[str, Summary]] = {}
    for path, metric in metrics.items():
        owner, _, name = path.rpartition(".")
        owners.setdefault(owner, {})[name] = metric
    return Cell.model_validate(
        {
            "index": grid.cell_index(run),
            "scenario": trial.scenario,
            "design": trial.design,
            "missingness": {"on_success": trial.missingness[0], "on_failure": trial.missingness[1]},
            "imputation": trial.imputation,
            "analysis": analysis.model_dump(exclude_none=True) | {"critical_value": critical},
            "calibration": calibration,
            "replications": tally.replications,
            "metrics": owners[""],
            "arms": [owners[str(k)] for k in range(K)],
        }
    )


def _metric(moments: Moments, added_variance: float = 0.0) -> Summary:
    sd = moments.sd
    mcse = None if sd is None else math.sqrt(sd * sd / moments.n + added_variance)
    return {"mean": moments.mean, "sd": sd, "mcse": mcse, "n": moments.n}


def _quantiles(histogram: Histogram, moments: Moments) -> dict[str, float]:
    """R's type 1: the observation of rank ⌈level · n⌉."""
    ranks = [-(-top * moments.n // bottom) for top, bottom in _QUANTILES]
    values = [value / moments.scale for value in histogram.order_statistics(ranks)]
    return dict(zip(QUANTILES, values, strict=True))


def _binned(patients: Histogram, n: int) -> list[int]:
    bins = np.minimum(HISTOGRAM_BINS * patients.values // n, HISTOGRAM_BINS - 1)
    counts: list[int] = np.bincount(bins, patients.counts, HISTOGRAM_BINS).astype(int).tolist()
    return counts


def _predicted_bias(trial: Trial, tally: Tally, k: int) -> Summary:
    """−Cov(M, p̂)/E[M], where M = S + F. As M · p̂ = S, that is E[p̂] − E[S]/E[M]."""
    bias = tally.moments[f"{k}.bias"]
    on_success, on_failure = trial.missingness
    mean = None
    if bias.mean is not None and not trial.scenario.drift and on_success == on_failure:
        successes = tally.moments[f"{k}.successes"].total
        pooled = successes / (successes + tally.moments[f"{k}.failures"].total)
        mean = bias.mean + (true_value(trial, k) - pooled)
    return {"mean": mean, "sd": None, "mcse": None, "n": bias.n}
