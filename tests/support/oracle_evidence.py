"""What a look can work out from a binary trial's analysed outcomes."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import beta, betainc

from tests.support.oracle_arms import controls_of
from tests.support.oracle_bounds import quantile
from tests.support.oracle_rules import p_best
from tests.support.reference import one_sided_statistic, stratified_statistic

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(100)


class Evidence:
    def __init__(self, trial, analysed):
        self.trial, self.analysed = trial, analysed

    def _pair(self, k):
        return {0: controls_of(k, self.analysed[0]), k: self.analysed[k]}

    def _posteriors(self, outcomes):
        pairs = (
            zip(self.trial.priors[k], _counts(own), strict=True) for k, own in outcomes.items()
        )
        return tuple(tuple(map(sum, pair)) for pair in pairs)

    def statistic(self, k, shift):
        """Arm k's against its controls, or NaN."""
        trial, pair = self.trial, self._pair(k)
        test, alternative = trial.analysis["test"], trial.analysis["alternative"]

        def one_sided(i, j):
            if test != "stratified":
                priors = trial.priors[i], trial.priors[j]
                return one_sided_statistic(test, _counts(pair[i]), _counts(pair[j]), priors, shift)
            return stratified_statistic(
                [_counts([o for o in pair[arm] if o.period == period]) for arm in (i, j)]
                for period in {outcome.period for outcome in pair[i]}
            )

        orders = {"greater": [(k, 0)], "less": [(0, k)], "two_sided": [(k, 0), (0, k)]}[alternative]
        return max(one_sided(*order) for order in orders)

    def z_of_best(self, arms):
        chances = p_best(self._posteriors({k: self.analysed[k] for k in arms}))
        return dict(zip(arms, map(quantile, chances), strict=True))

    def close_to_controls(self, k, judged, d):
        return _within(self._posteriors(self._pair(k)), d)

    def all_close(self, arms, d):
        return _within(self._posteriors({k: self.analysed[k] for k in arms}), d)


@cache
def _within(posteriors, d):
    """With whole parameters the integrand is a polynomial on each side of 1 − d."""
    total = 0
    for low, high in pairwise([0, 1 - d, 1]):
        x = low + (high - low) * (1 + _NODES) / 2
        near = [betainc(a, b, np.minimum(x + d, 1)) - betainc(a, b, x) for a, b in posteriors]
        for k, (a, b) in enumerate(posteriors):
            density = x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b)
            total += density * math.prod(near[:k] + near[k + 1 :]) @ _WEIGHTS * (high - low) / 2
    return float(total)


def _counts(outcomes):
    successes = sum(outcome.y for outcome in outcomes)
    return successes, len(outcomes) - successes
