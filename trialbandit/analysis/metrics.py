"""Each metric's value in each replication, tallied under its path in a cell."""

from statistics import NormalDist

import numpy as np

from trialbandit.analysis.calibration import grid_steps
from trialbandit.analysis.significance import Observed, critical_value, statistic
from trialbandit.engine.replicate import Counts
from trialbandit.engine.tally import Histogram, Moments, Tally
from trialbandit.request.analysis import Analysis
from trialbandit.request.grid import Trial

_Z_95 = NormalDist().inv_cdf(0.975)
# An interval of zero width covers a difference that it equals but for rounding.
_ROUNDING = 1e-12


def tally_replications(trial: Trial, analysis: Analysis, counts: Counts) -> Tally:
    tally = Tally(len(counts.ens))
    arms = observed_arms(trial, counts)
    # Undefined values are NaN, which the tallies leave out.
    with np.errstate(divide="ignore", invalid="ignore"):
        if not trial.is_null:
            _tally_trial(tally, trial, counts)
            _tally_arms(tally, trial, counts, arms)
        tally_analysis(tally, trial, analysis, arms)
    return tally


def observed_arms(trial: Trial, counts: Counts) -> list[Observed]:
    priors = trial.design.priors(trial.scenario.arms)
    return [
        Observed(successes.astype(np.float64), failures.astype(np.float64), prior)
        for successes, failures, prior in zip(
            counts.successes, counts.failures, priors, strict=True
        )
    ]


def _tally_trial(tally: Tally, trial: Trial, counts: Counts) -> None:
    n, success, allocated = trial.scenario.n, trial.scenario.success, counts.allocated
    for name, values, per in [
        ("p_star", n - allocated[0], n),
        ("ons", counts.successes.sum(axis=0, dtype=np.int32), 1),
        ("ens", counts.ens, 1),
    ]:
        tally.moments[name] = Moments.of_counts(values, per)
        tally.histograms[name] = Histogram.of(values)

    is_best = np.array(success) == max(success)
    best, others = allocated[is_best], allocated[~is_best]
    regret = np.zeros(len(counts.ens))
    for probability, patients in zip(success, allocated, strict=True):
        regret += (max(success) - probability) * patients
    tally.moments |= {
        "p_best": Moments.of_counts(best.sum(axis=0, dtype=np.int32), n),
        "regret": Moments.of_reals(regret, bound=n),
        "inferior_majority": Moments.of_flags(others.max(axis=0, initial=0) > best.max(axis=0)),
    }


def _tally_arms(tally: Tally, trial: Trial, counts: Counts, arms: list[Observed]) -> None:
    for k, arm in enumerate(arms):
        S, F = counts.successes[k], counts.failures[k]
        error = arm.rate - true_value(trial, k)
        tally.moments |= {
            f"{k}.allocated": Moments.of_counts(counts.allocated[k]),
            f"{k}.successes": Moments.of_counts(S),
            f"{k}.failures": Moments.of_counts(F),
            f"{k}.missing": Moments.of_counts(counts.allocated[k] - S - F),
            f"{k}.imputed_successes": Moments.of_counts(counts.imputed_successes[k]),
            f"{k}.imputed_failures": Moments.of_counts(counts.imputed_failures[k]),
            f"{k}.bias": Moments.of_reals(error),
            f"{k}.squared_error": Moments.of_reals(error * error),
        }


def true_value(trial: Trial, arm: int) -> float:
    """An arm's success probability, averaged over the drift."""
    return trial.scenario.success[arm] + trial.scenario.drift / 2


def tally_analysis(tally: Tally, trial: Trial, analysis: Analysis, arms: list[Observed]) -> None:
    control, success = arms[0], trial.scenario.success
    statistics = {
        f"{k}.rejection": statistic(analysis, arms[k], control) for k in range(1, len(arms))
    }
    largest = np.max(list(statistics.values()), axis=0)
    statistics = {"rejection": largest} | ({} if trial.is_null else statistics)
    for name, z in statistics.items():
        if analysis.calibrate:
            # The critical value is not known yet, so what is kept serves for any.
            tally.histograms[name] = Histogram.of(grid_steps(z))
        else:
            tally.moments[name] = Moments.of_flags(z > critical_value(analysis, len(arms)))

    if trial.is_null:
        return
    for k in range(1, len(arms)):
        error = arms[k].rate - control.rate - (success[k] - success[0])
        half_width = _Z_95 * np.sqrt(arms[k].rate_variance + control.rate_variance)
        bias = Moments.of_reals(error)
        tally.moments |= {
            f"{k}.effect_bias": bias,
            f"{k}.effect_squared_error": Moments.of_reals(error * error),
            f"{k}.coverage": Moments.of_flags(np.abs(error) <= half_width + _ROUNDING, bias.n),
        }
