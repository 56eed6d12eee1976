"""Each metric's value in each replication, tallied under its path in a cell."""

import math
from functools import reduce
from typing import Any

import numpy as np

from trialbandit.engine.analysis.calibration import grid_steps
from trialbandit.engine.analysis.decisions import tally_decisions
from trialbandit.engine.trial.outcome_model import Endings
from trialbandit.engine.trial.outcomes import model_for
from trialbandit.engine.trial.schedule import schedule
from trialbandit.engine.trial.state import REJECTED
from trialbandit.engine.trial.tally import Histogram, Moments, Tally
from trialbandit.study.request.trial import Trial
from trialbandit.study.results.cell import HISTOGRAM_BINS

# Where trials differ in size, a share's quantiles are kept as a whole number of these parts.
SHARE_PARTS = 10_000


def tally_replications(trial: Trial, endings: Endings[Any], rejections_only: bool) -> Tally:
    tally = Tally(endings.allocated.shape[1])
    _tally_rejections(tally, trial, endings)
    if trial.is_null or rejections_only:
        return tally
    # Undefined values are NaN, which the tallies leave out.
    with np.errstate(divide="ignore", invalid="ignore"):
        _tally_patients(tally, trial, endings)
        model_for(trial).tally(tally, endings)
    if endings.verdicts:
        tally_decisions(tally, trial, endings.verdicts)
    return tally


def _tally_patients(tally: Tally, trial: Trial, endings: Endings[Any]) -> None:
    n, outcome, allocated = trial.scenario.n, trial.outcome, endings.allocated
    means, best_arms = outcome.means, outcome.best_arms
    best = [allocated[k] for k in best_arms]
    others = [
        (allocated[k], max(means) - means[k]) for k in range(len(means)) if k not in best_arms
    ]
    on_best = reduce(np.add, best)
    for k, patients in enumerate(allocated):
        tally.moments[f"{k}.allocated"] = Moments.of_counts(patients)
    if endings.verdicts:
        size = reduce(np.add, allocated)
        tally.moments["sample_size"] = Moments.of_counts(size)
        tally.histograms["sample_size"] = Histogram.of(size)
        experimental = size - allocated[0].astype(np.int64)
        tally.moments["p_star"] = Moments.of_reals(experimental / size)
        tally.moments["p_best"] = Moments.of_reals(on_best / size)
        rounded = (2 * SHARE_PARTS * experimental + size) // (2 * size)
        tally.histograms["p_star"] = Histogram.of(rounded)
        tally.histograms["p_star.bins"] = Histogram.of(HISTOGRAM_BINS * experimental // size)
    else:
        experimental = n - allocated[0]
        tally.moments["p_star"] = Moments.of_counts(experimental, n)
        tally.moments["p_best"] = Moments.of_counts(on_best, n)
        tally.histograms["p_star"] = Histogram.of(experimental)

    regret, outnumbered = np.zeros(len(on_best)), np.zeros(len(on_best), bool)
    most_on_best = reduce(np.maximum, best)
    for patients, loss in others:
        regret += loss * patients
        outnumbered |= patients > most_on_best
    # It is in working units, which the outcome's model turns into its own.
    most_lost = max(math.ceil(max(means) - min(means)), 1)
    tally.moments["regret"] = Moments.of_reals(regret, bound=n * most_lost)
    tally.moments["inferior_majority"] = Moments.of_flags(outnumbered)


def _rejection_metrics(trial: Trial) -> dict[tuple[int, ...], list[str]]:
    """Each is 1 if any of some arms rejects. Several can be of the same arms."""
    tested = tuple(trial.design.tested_arms(trial.outcome.arms))
    metrics = {"rejection": tested}
    if not trial.is_null:
        effective = trial.outcome.effective_arms(trial.design, trial.analysis)
        metrics["power"] = tuple(effective)
        metrics["false_rejection"] = tuple(k for k in tested if k not in effective)
        metrics |= {f"{k}.rejection": (k,) for k in tested}
    by_arms: dict[tuple[int, ...], list[str]] = {}
    for name, arms in metrics.items():
        by_arms.setdefault(arms, []).append(name)
    return by_arms


def _tally_rejections(tally: Tally, trial: Trial, endings: Endings[Any]) -> None:
    """Under calibration the statistics are kept too, which serve for any critical value."""
    rejects: Any = None
    if endings.verdicts:
        rejects = endings.verdicts.status == REJECTED
    elif not trial.analysis.calibrate:
        rejects = endings.statistics > np.array(schedule(trial).efficacy, float)
    for arms, names in _rejection_metrics(trial).items():
        if not arms:
            tally.moments |= dict.fromkeys(names, Moments(0, 0, 0, 1))
            continue
        if rejects is not None:
            tally.moments |= dict.fromkeys(
                names, Moments.of_flags(reduce(np.logical_or, [rejects[k] for k in arms]))
            )
        if trial.analysis.calibrate:
            largest = Histogram.of(
                grid_steps(reduce(np.maximum, [endings.statistics[k] for k in arms]))
            )
            tally.histograms |= dict.fromkeys(names, largest)
