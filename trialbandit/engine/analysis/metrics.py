"""Each metric's value in each replication, tallied under its path in a cell."""

from functools import reduce
from typing import Any

import numpy as np

from trialbandit.engine.analysis.calibration import grid_steps
from trialbandit.engine.analysis.estimation import estimate, half_width
from trialbandit.engine.trial.replicate import Endings, Verdicts
from trialbandit.engine.trial.schedule import schedule
from trialbandit.engine.trial.state import DROPPED, REJECTED
from trialbandit.engine.trial.tally import Histogram, Moments, Tally
from trialbandit.study.request.trial import Trial
from trialbandit.study.results.cell import HISTOGRAM_BINS

# An interval of zero width covers a difference that it equals but for rounding.
_ROUNDING = 1e-12
# Where trials differ in size, a share's quantiles are kept as a whole number of these parts.
SHARE_PARTS = 10_000
# A trial's ending is tallied as this times its last look's number, plus how it ended.
ENDINGS = ("neither", "efficacy", "futility")


def tally_replications(trial: Trial, endings: Endings, rejections_only: bool) -> Tally:
    tally = Tally(len(endings.ens))
    _tally_rejections(tally, trial, endings)
    if trial.is_null or rejections_only:
        return tally
    # Undefined values are NaN, which the tallies leave out.
    with np.errstate(divide="ignore", invalid="ignore"):
        _tally_patients(tally, trial, endings)
        _tally_arms(tally, endings)
        _tally_estimates(tally, trial, endings)
    if endings.verdicts:
        _tally_looks(tally, trial, endings.verdicts)
    return tally


def _tally_patients(tally: Tally, trial: Trial, endings: Endings) -> None:
    n, success, allocated = trial.scenario.n, trial.scenario.success, endings.allocated
    top = max(success)
    best = [patients for patients, p in zip(allocated, success, strict=True) if p == top]
    others = [
        (patients, top - p) for patients, p in zip(allocated, success, strict=True) if p < top
    ]
    on_best = reduce(np.add, best)
    counts = {"ons": reduce(np.add, endings.successes), "ens": endings.ens}
    if endings.verdicts:
        counts["sample_size"] = size = reduce(np.add, allocated)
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
    for name, values in counts.items():
        tally.moments[name] = Moments.of_counts(values)
        tally.histograms[name] = Histogram.of(values)

    regret, outnumbered = np.zeros(len(on_best)), np.zeros(len(on_best), bool)
    most_on_best = reduce(np.maximum, best)
    for patients, loss in others:
        regret += loss * patients
        outnumbered |= patients > most_on_best
    tally.moments["regret"] = Moments.of_reals(regret, bound=n)
    tally.moments["inferior_majority"] = Moments.of_flags(outnumbered)


def _tally_arms(tally: Tally, endings: Endings) -> None:
    for k, allocated in enumerate(endings.allocated):
        S, F = endings.successes[k], endings.failures[k]
        tally.moments |= {
            f"{k}.allocated": Moments.of_counts(allocated),
            f"{k}.successes": Moments.of_counts(S),
            f"{k}.failures": Moments.of_counts(F),
            f"{k}.missing": Moments.of_counts(allocated - S - F),
            f"{k}.imputed_successes": Moments.of_counts(endings.imputed_successes[k]),
            f"{k}.imputed_failures": Moments.of_counts(endings.imputed_failures[k]),
        }


def true_value(trial: Trial, arm: int) -> float:
    """An arm's success probability, averaged over the drift."""
    return trial.scenario.success[arm] + trial.scenario.drift / 2


def _tally_estimates(tally: Tally, trial: Trial, endings: Endings) -> None:
    success = trial.scenario.success
    arms = [estimate(trial.analysis, endings, k) for k in range(len(success))]
    for k, arm in enumerate(arms):
        errors = Moments.of_errors(arm.rate, true_value(trial, k))
        tally.moments[f"{k}.bias"], tally.moments[f"{k}.squared_error"] = errors
    for k, arm in enumerate(arms[1:], start=1):
        truth, effect = success[k] - success[0], arm.rate - arms[0].rate
        bias, squared_error = Moments.of_errors(effect, truth)
        centre = effect if arm.centre is arm.rate else arm.centre - arms[0].centre
        covers = np.abs(centre - truth) <= half_width(arm, arms[0]) + _ROUNDING
        tally.moments |= {
            f"{k}.effect_bias": bias,
            f"{k}.effect_squared_error": squared_error,
            f"{k}.coverage": Moments.of_flags(covers, bias.n),
        }


def _rejection_metrics(trial: Trial) -> dict[tuple[int, ...], list[str]]:
    """Each is 1 if any of some arms rejects. Several can be of the same arms."""
    tested = tuple(trial.design.tested_arms(trial.scenario.arms))
    metrics = {"rejection": tested}
    if not trial.is_null:
        effective = trial.design.effective_arms(trial.scenario.success, trial.analysis)
        metrics["power"] = tuple(effective)
        metrics["false_rejection"] = tuple(k for k in tested if k not in effective)
        metrics |= {f"{k}.rejection": (k,) for k in tested}
    by_arms: dict[tuple[int, ...], list[str]] = {}
    for name, arms in metrics.items():
        by_arms.setdefault(arms, []).append(name)
    return by_arms


def _tally_rejections(tally: Tally, trial: Trial, endings: Endings) -> None:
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


def _tally_looks(tally: Tally, trial: Trial, verdicts: Verdicts) -> None:
    tested = trial.design.tested_arms(trial.scenario.arms)
    for k in tested:
        tally.moments[f"{k}.dropped"] = Moments.of_flags(verdicts.status[k] == DROPPED)
        tally.moments[f"{k}.selected"] = Moments.of_reals(verdicts.selected[k])
    rejects = (verdicts.status == REJECTED).any(axis=0)
    futile = (verdicts.status[tested.start :] == DROPPED).all(axis=0)
    tally.moments["futility"] = Moments.of_flags(futile)
    how = rejects * ENDINGS.index("efficacy") + futile * ENDINGS.index("futility")
    tally.histograms["endings"] = Histogram.of(len(ENDINGS) * (verdicts.looks_taken - 1) + how)
