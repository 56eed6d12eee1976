"""Dunnett's (1955) level, for comparisons that share a control.

Given the control's own standard normal x, the statistics are independent: arm k's is
N(λx, 1 − λ²), where λ² = w_k/(w_k + w_0) for the arms' shares w of the patients.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from trialbandit.numerics.panels import nodes_between

# Beyond this, x has no chance that shows beside the smallest alpha.
_REACH = 12
# Panels' edges, in standard deviations: of x, and of a statistic about where it meets c.
_EDGES, _AROUND = np.arange(-_REACH, _REACH + 1.0), np.arange(-9, 10, 1.5)
# SciPy's last digits depend on the system's C library.
_DIGITS = 9


@lru_cache(maxsize=1024)
def dunnett_level(alpha: float, shares: tuple[float, ...], two_sided: bool) -> float:
    """1 − Φ(c), where the largest statistic (in size, if two-sided) exceeds c with chance alpha."""
    w, arms = np.unique(shares[1:], return_counts=True)
    slope, spread = (
        np.sqrt(w / (w + shares[0]))[:, None],
        np.sqrt(shares[0] / (w + shares[0]))[:, None],
    )

    def excess(c: float) -> float:
        # An arm far larger than the control goes from below c to above it within a short stretch.
        sharp = ((c + spread * _AROUND) / slope)[spread[:, 0] < slope[:, 0]].ravel()
        edges = np.concatenate([_EDGES, sharp, -sharp])
        x, weights = nodes_between(np.unique(edges.clip(-_REACH, _REACH)))
        beyond = ndtr((slope * x - c) / spread)
        if two_sided:
            beyond += ndtr((-slope * x - c) / spread)
        log_none = (arms[:, None] * np.log1p(-np.minimum(beyond, 1 - 1e-16))).sum(axis=0)
        chance = (weights * np.exp(-x * x / 2) * -np.expm1(log_none)).sum() / math.sqrt(math.tau)
        return math.log(chance / alpha)

    # It lies between the critical value of one comparison and Bonferroni's.
    tail = alpha / 2 if two_sided else alpha
    low, high = -float(ndtri(tail)) - 0.01, -float(ndtri(tail / arms.sum())) + 0.01
    # Only rounding can put it lower, where alpha is next to 1.
    c = brentq(excess, low, high, xtol=1e-12) if excess(low) > 0 else low
    return min(float(f"{ndtr(-c):.{_DIGITS}e}"), tail)
