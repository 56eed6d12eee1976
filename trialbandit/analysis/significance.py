"""The final analysis's test statistics, all on the z scale.

A comparison rejects when its statistic exceeds the critical value. One that cannot reject, for want
of observations, has the statistic −∞.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numba import types
from numpy.typing import NDArray
from scipy.special import ndtri_exp

from trialbandit.lanes.compiling import kernel
from trialbandit.lanes.maths import log
from trialbandit.lanes.vector import WIDTH, vectors
from trialbandit.request.analysis import Analysis
from trialbandit.rules.beta_tails import smaller_tail

Reals = NDArray[np.float64]
Prior = tuple[float, float]

# Small tables can meet a critical value exactly. Fisher's test then rejects (p ≤ level) and the
# others do not, whatever the rounding: each statistic is moved by this share to make sure.
_TIE = 1e-12


@dataclass
class Observed:
    """An arm's observed outcomes in each replication. Its estimates are NaN where it has none."""

    successes: Reals
    failures: Reals
    prior: Prior

    @cached_property
    def size(self) -> Reals:
        return self.successes + self.failures

    @cached_property
    def rate(self) -> Reals:
        return self.successes / self.size

    @cached_property
    def rate_variance(self) -> Reals:
        return self.rate * (1 - self.rate) / self.size


def critical_value(analysis: Analysis, arms: int) -> float:
    """The given critical value, or else the nominal one."""
    if analysis.critical_value is not None:
        return analysis.critical_value
    return 0.0 - NormalDist().inv_cdf(analysis.level(arms))


def statistic(analysis: Analysis, arm: Observed, control: Observed) -> Reals:
    """`less` mirrors `greater`, and `two_sided` takes the larger of the two."""
    test = {"score": _score, "wald": _wald, "fisher": _fisher, "posterior": _posterior}
    z: Reals = np.full(len(arm.size), -np.inf)
    # fmax passes over NaN, which is what 0/0 and an arm without observations give.
    if analysis.alternative != "less":
        z = np.fmax(z, test[analysis.test](arm, control))
    if analysis.alternative != "greater":
        z = np.fmax(z, test[analysis.test](control, arm))
    return z


def _score(arm: Observed, control: Observed) -> Reals:
    """(p̂₁ − p̂₀) / √(p̄(1 − p̄)(1/n₀ + 1/n₁)), multiplied out so that only whole numbers cancel."""
    lead = arm.successes * control.size - control.successes * arm.size
    margins = (arm.successes + control.successes) * (arm.failures + control.failures)
    return _lowered(lead * np.sqrt((arm.size + control.size) / (margins * arm.size * control.size)))


def _wald(arm: Observed, control: Observed) -> Reals:
    return _lowered((arm.rate - control.rate) / np.sqrt(arm.rate_variance + control.rate_variance))


def _lowered(z: Reals) -> Reals:
    lowered: Reals = z * (1 - np.copysign(_TIE, z))
    return lowered


def _fisher(arm: Observed, control: Observed) -> Reals:
    """Φ⁻¹(1 − p). The one-sided p-value is P(p₁ < p₀) under the priors (0, 1) and (1, 0)."""
    certain = (arm.successes == 0) | (control.failures == 0)
    parameters = control.successes + 1, control.failures, arm.successes, arm.failures + 1
    return np.where(certain, np.nan, _z_of_exceeding(np.where(certain, 1, parameters), _TIE))


def _posterior(arm: Observed, control: Observed) -> Reals:
    """Φ⁻¹(P(p₁ > p₀))."""
    counts = np.array([control.successes, control.failures, arm.successes, arm.failures])
    z = _z_of_exceeding(counts + np.reshape([control.prior, arm.prior], (4, 1)), -_TIE)
    return np.where(arm.size * control.size > 0, z, np.nan)


def _z_of_exceeding(parameters: Reals, nudge: float) -> Reals:
    """Φ⁻¹(P(p₁ > p₀)) for rows a₀, b₀, a₁ and b₁, with the smaller tail nudged in P's favour."""
    count = parameters.shape[1]
    padded = np.ones((4, count + -count % WIDTH))
    padded[:, :count] = parameters
    log_tail, side = np.empty((2, padded.shape[1]))
    _smaller_tails(padded, log_tail, side)
    z: Reals = side * ndtri_exp(log_tail + side * nudge)
    return z[:count]


@kernel(types.void(types.float64[:, ::1], types.float64[::1], types.float64[::1]))
def _smaller_tails(parameters: Reals, log_tails: Reals, sides: Reals) -> None:
    a0, b0, a1, b1 = parameters[0], parameters[1], parameters[2], parameters[3]
    for i in vectors(len(sides)):
        tail, side, _, scale = smaller_tail(a0[i], b0[i], a1[i], b1[i])
        log_tails[i], sides[i] = log(tail) + scale * math.log(2), side
