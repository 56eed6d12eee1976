"""From a run's whole tally to the cell that a client reads."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.analysis.calibration import Threshold
from trialbandit.engine.analysis.decisions import ENDINGS
from trialbandit.engine.analysis.metrics import SHARE_PARTS
from trialbandit.engine.trial.outcome_model import Summary
from trialbandit.engine.trial.outcomes import model_for
from trialbandit.engine.trial.schedule import schedule
from trialbandit.engine.trial.tally import Histogram, Moments, Tally
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.trial import Trial
from trialbandit.study.results.cell import (
    HISTOGRAM_BINS,
    QUANTILES,
    Calibration,
    Cell,
    Metric,
    Missingness,
)

_QUANTILES = [Fraction(level).as_integer_ratio() for level in QUANTILES]
# The metrics that a look has only with the setting of that name.
_RARER_RATES = ("equivalence", "expected_success")


def summarise(index: int, trial: Trial, tally: Tally, threshold: Threshold | None) -> Cell:
    """If the trial is calibrated, `threshold` is where its `calibrated_value` came from."""
    K, plan = trial.outcome.arms, schedule(trial)
    metrics = {name: _metric(moments) for name, moments in tally.moments.items()}
    _add_distributions(metrics, trial, tally)
    model_for(trial).summarise(metrics, tally)
    calibration = None
    if threshold:
        for name in tally.histograms:
            if name.endswith(("rejection", "power")):
                metrics[name] = _calibrated_rejection(trial, tally, threshold, name)
        calibration = calibration_of(trial, threshold)

    # "1.bias" belongs to arm 1, and a name without a number to the trial.
    owners: dict[str, dict[str, Summary]] = {}
    for path, metric in metrics.items():
        owner, _, name = path.rpartition(".")
        owners.setdefault(owner, {})[name] = metric
    applied = trial.analysis.model_dump(exclude_none=True)
    applied |= {"critical_value": plan.efficacy[-1], "interval": trial.analysis.interval}
    if trial.design.staggers_arms:
        applied.setdefault("controls", "concurrent")
    return Cell.model_validate(
        {
            "index": index,
            "scenario": trial.scenario,
            "design": trial.design,
            "missingness": _missingness(trial.missingness),
            "imputation": trial.imputation,
            "analysis": applied,
            "calibration": calibration,
            "replications": tally.replications,
            "metrics": owners[""],
            "arms": [owners[str(k)] for k in range(K)],
            "looks": _looks(trial, tally) if trial.design.stopping else None,
        }
    )


def calibration_of(trial: Trial, threshold: Threshold) -> Calibration:
    worst = trial.nulls()[threshold.worst_null]
    return Calibration(
        null_success=model_for(trial).null_success(worst.level),
        rejection=Metric(
            **_metric(threshold.null_rejections(trial.design.stopping_kind.lone_arm_wins))
        ),
        critical_value_mcse=threshold.mcse,
        null_missingness=_missingness(worst.missingness),
    )


def _missingness(rates: Rates) -> Missingness:
    return Missingness.model_validate(vars(rates))


def power_of(trial: Trial, tally: Tally, threshold: Threshold | None) -> Summary:
    if threshold:
        return _calibrated_rejection(trial, tally, threshold, "power")
    return _metric(tally.moments["power"])


def _metric(moments: Moments, added_variance: float = 0.0) -> Summary:
    sd = moments.sd
    mcse = None if sd is None else math.sqrt(sd * sd / moments.n + added_variance)
    return {"mean": moments.mean, "sd": sd, "mcse": mcse, "n": moments.n}


def _add_distributions(metrics: dict[str, Summary], trial: Trial, tally: Tally) -> None:
    histograms, n = tally.histograms, trial.scenario.n
    for name in ("ons", "ens", "sample_size"):
        if name in histograms:
            metrics[name]["quantiles"] = _quantiles(histograms[name], tally.replications, 1)
    for name, sizes in histograms.items():
        if name.endswith(("opens_at", "stops_at")) and (count := metrics[name]["n"]):
            opened = sizes.values > 0
            of_opened = Histogram(sizes.values[opened] - 1, sizes.counts[opened])
            metrics[name]["quantiles"] = _quantiles(of_opened, count, 1)
    shares = histograms["p_star"]
    bins = histograms.get("p_star.bins") or Histogram(
        HISTOGRAM_BINS * shares.values // n, shares.counts
    )
    parts = SHARE_PARTS if trial.design.stopping else n
    metrics["p_star"]["quantiles"] = _quantiles(shares, tally.replications, parts)
    binned = np.bincount(np.minimum(bins.values, HISTOGRAM_BINS - 1), bins.counts, HISTOGRAM_BINS)
    metrics["p_star"]["histogram"] = binned.astype(int).tolist()


def _quantiles(histogram: Histogram, count: int, parts: int) -> dict[str, float]:
    """R's type 1: the observation of rank ⌈level · n⌉."""
    ranks = [-(-top * count // bottom) for top, bottom in _QUANTILES]
    values = [value / parts for value in histogram.order_statistics(ranks)]
    return dict(zip(QUANTILES, values, strict=True))


def _calibrated_rejection(trial: Trial, tally: Tally, threshold: Threshold, name: str) -> Summary:
    """Its error includes that of the critical value."""
    statistics, stops = tally.histograms[name], trial.design.stopping is not None
    moments = tally.moments[name] if stops else threshold.rejections(statistics)
    return _metric(moments, threshold.added_variance(statistics, only_below=stops))


def _looks(trial: Trial, tally: Tally) -> list[Summary]:
    plan = schedule(trial)
    looks = len(plan.followed)
    endings = _counts(tally.histograms["endings"], looks * len(ENDINGS)).reshape(looks, -1)
    counts = dict(zip(ENDINGS[1:], endings.T[1:].tolist(), strict=True))
    for name in _RARER_RATES:
        if histogram := tally.histograms.get(f"looks.{name}"):
            counts[name] = _counts(histogram, looks + 1)[1:].tolist()
    # Many looks have the same count, most often none.
    rates = {
        count: Metric(**_metric(Moments(tally.replications, count, count, 1)))
        for count in set().union(*counts.values())
    }
    columns: dict[str, Any] = {
        "followed": plan.followed,
        "efficacy_z": plan.efficacy,
        "futility_z": plan.futility,
        "expected_success_z": plan.expected_success,
        **dict.fromkeys(_RARER_RATES, [None] * looks),
        **{name: [rates[count] for count in some] for name, some in counts.items()},
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _counts(histogram: Histogram, values: int) -> NDArray[np.int64]:
    """How often each of the first so many whole numbers occurred."""
    counts = np.zeros(values, np.int64)
    counts[histogram.values] = histogram.counts
    return counts
