"""The metrics of numeric outcomes: tallied in working units, and summarised in the outcome's own.

A tally takes values within ±2 or so. So each is first divided by a power of two that covers all the
values which it can have, and that factor is put back in the summary.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from trialbandit.engine.inference.student import z_of_t
from trialbandit.engine.trial.outcome_model import Endings, Reals, Summary
from trialbandit.engine.trial.tally import Moments, Tally
from trialbandit.numerics.normal import Z_95
from trialbandit.study.request.outcomes.numeric import Numeric


class Weights(NamedTuple):
    """See `state.WEIGHTS`."""

    w: Reals
    we: Reals
    ww: Reals
    wwe: Reals
    wwee: Reals


class Sums(NamedTuple):
    """See `state.ENDING`."""

    observed: Reals
    observed_mean: Reals
    m: Reals
    mean: Reals
    Q: Reals
    total: Reals
    weights: Weights | None


def _covering(size: float) -> float:
    """The first power of two above it."""
    return math.ldexp(1, math.frexp(size)[1])


def _times(metric: Summary, factor: float, plus: float = 0.0) -> Summary:
    spreads = {key: metric[key] and metric[key] * abs(factor) for key in ("sd", "mcse")}
    mean = None if metric["mean"] is None else plus + metric["mean"] * factor
    return metric | spreads | {"mean": mean}


class NumericMetrics:
    """For one trial."""

    def __init__(
        self,
        outcome: Numeric,
        n: int,
        true_means: list[float],
        ranges: list[tuple[float, float]],
        stand_ins: list[float] | None,
        control_rows: list[int],
    ) -> None:
        """`true_means` are averaged over the drift. `ranges` has each arm's extreme outcomes.

        `control_rows` has the row of the sums that each experimental arm is compared with.
        """
        self._outcome, self._true_means, self._control_rows = outcome, true_means, control_rows
        # What covers a count of patients, any outcome, and an error in each arm's mean.
        self._patients = _covering(n)
        self._furthest = _covering(max(abs(end) for ends in ranges for end in ends))
        analysed = [(*ends, stand_ins[k]) if stand_ins else ends for k, ends in enumerate(ranges)]
        self._widths = [_covering(max(ends) - min(ends)) for ends in analysed]

    def tally(self, tally: Tally, endings: Endings[Sums]) -> None:
        sums, size = endings.outcomes, endings.allocated.sum(axis=0)
        seen, seen_total = (
            sums.observed.sum(axis=0),
            (sums.observed * sums.observed_mean).sum(axis=0),
        )
        self._tally_total(tally, "ens", sums.total[0], size)
        self._tally_total(tally, "ons", seen_total, seen)
        tally.moments["mean_outcome"] = Moments.of_reals(sums.total[0] / size / self._furthest)
        for k, allocated in enumerate(endings.allocated):
            observed = sums.observed[k].astype(np.int32)
            tally.moments[f"{k}.missing"] = Moments.of_counts(allocated - observed)
            # For the predicted bias.
            surplus = observed * (sums.observed_mean[k] - self._true_means[k])
            surplus /= self._patients * self._widths[k]
            tally.moments[f"{k}.surplus"] = Moments.of_reals(surplus)
        self._tally_estimates(tally, sums)

    def _tally_total(self, tally: Tally, name: str, total: Reals, count: Any) -> None:
        """In the outcome's units a total is count · the control's mean, plus σ times this one.

        The first part may be a billion times the second, so the two are tallied apart. The tally of
        their sum gives their covariance, exactly, as the count needs no rounding.
        """
        rest = Moments.rounded(total / (self._patients * self._furthest))
        parts = {"rest": rest, "count": count / self._patients}
        for part, values in (parts | {"both": rest + parts["count"]}).items():
            tally.moments[f"{name}.{part}"] = Moments.of_reals(values)

    def _estimate(self, sums: Sums, row: int, k: int) -> tuple[Reals, Reals]:
        """Σwy/Σw, and its variance m/(m − 1) · Σw²(y − estimate)²/(Σw)². NaN where undefined."""
        m, Q = sums.m[row], sums.Q[row]
        if sums.weights is None:
            return np.where(m > 0, sums.mean[row], np.nan), Q / (m * (m - 1))
        w, we, ww, wwe, wwee = (part[row] for part in sums.weights)
        shift = we / w
        spread = np.where(Q > 0, np.maximum(wwee - 2 * shift * wwe + shift * shift * ww, 0), 0)
        return self._outcome.means[k] + shift, m * spread / ((m - 1) * w * w)

    def _tally_estimates(self, tally: Tally, sums: Sums) -> None:
        arms = [self._estimate(sums, k, k) for k in range(self._outcome.arms)]
        errors = [mean - truth for (mean, _), truth in zip(arms, self._true_means, strict=True)]
        for k, error in enumerate(errors):
            moments = Moments.of_errors(error / self._widths[k], 0.0)
            tally.moments[f"{k}.bias"], tally.moments[f"{k}.squared_error"] = moments
        for k, row in enumerate(self._control_rows, start=1):
            control, v0 = self._estimate(sums, row, 0) if row else arms[0]
            error, v1 = errors[k] - (control - self._true_means[0]), arms[k][1]
            bias, squared_error = Moments.of_errors(error / self._effect_width(k), 0.0)
            nu = (v1 + v0) * (v1 + v0) / (v1 * v1 / (sums.m[k] - 1) + v0 * v0 / (sums.m[row] - 1))
            defined = v1 + v0 > 0
            z = z_of_t(np.where(defined, error / np.sqrt(v1 + v0), np.nan), nu)
            tally.moments |= {
                f"{k}.effect_bias": bias,
                f"{k}.effect_squared_error": squared_error,
                f"{k}.coverage": Moments.of_flags(np.abs(z) <= Z_95, int(defined.sum())),
            }

    def _effect_width(self, k: int) -> float:
        return max(self._widths[k], self._widths[0])

    def summarise(self, metrics: dict[str, Any], tally: Tally, predicts_bias: bool) -> None:
        outcome, sigma = self._outcome, self._outcome.working_unit
        for name in ("ens", "ons"):
            metrics[name] = self._total(tally, name)
        metrics["regret"] = _times(metrics["regret"], sigma)
        factor = outcome.direction * sigma * self._furthest
        metrics["mean_outcome"] = _times(metrics["mean_outcome"], factor, outcome.levels[0])
        for k in range(outcome.arms):
            del metrics[f"{k}.surplus"]
            metrics |= {f"{k}.{name}": None for name in outcome.lacks}
            widths = {"": self._widths[k]} | ({"effect_": self._effect_width(k)} if k else {})
            for prefix, width in widths.items():
                bias, squared = f"{k}.{prefix}bias", f"{k}.{prefix}squared_error"
                metrics[bias] = _times(metrics[bias], sigma * width)
                metrics[squared] = _times(metrics[squared], sigma * width * sigma * width)
            bias_of_mean, mean = metrics[f"{k}.bias"], None
            if bias_of_mean["mean"] is not None and predicts_bias:
                mean = bias_of_mean["mean"] - sigma * self._pooled_error(tally, k)
            metrics[f"{k}.predicted_bias"] = bias_of_mean | {"mean": mean, "sd": None, "mcse": None}

    def _pooled_error(self, tally: Tally, k: int) -> float:
        """That of all the replications' observed outcomes together.

        The predicted bias −Cov(m, ȳ)/E[m] is E[ȳ] − E[mȳ]/E[m]: the bias less this.
        """
        surplus = tally.moments[f"{k}.surplus"]
        observed = tally.moments[f"{k}.allocated"].total - tally.moments[f"{k}.missing"].total
        return surplus.total / (surplus.scale * observed) * self._patients * self._widths[k]

    def _total(self, tally: Tally, name: str) -> Summary:
        outcome = self._outcome
        rest, count, both = (tally.moments[f"{name}.{part}"] for part in ("rest", "count", "both"))
        per_whole, n = Fraction(self._patients) / rest.scale, rest.n
        a = per_whole * Fraction(outcome.direction * outcome.working_unit * self._furthest)
        b = per_whole * Fraction(outcome.levels[0])
        total = a * rest.total + b * count.total
        mixed = both.squares - rest.squares - count.squares
        squares = a * a * rest.squares + a * b * mixed + b * b * count.squares
        sd = math.sqrt((n * squares - total * total) / (n * (n - 1))) if n > 1 else None
        return {"mean": float(total / n), "sd": sd, "mcse": sd and sd / math.sqrt(n), "n": n}
