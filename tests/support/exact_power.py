"""The power of two-arm FR and PBR, by adding up every table. It shares no code with the engine."""

from functools import cache

import numpy as np
from scipy import stats

LEVEL = 0.025
_NEGLIGIBLE = 1e-9


def power_curve(rule, success, test, margin, largest):
    """Indexed by n, from 0."""

    @cache
    def given(n0, n1):
        if not (n0 and n1):
            return 0.0
        (s0, w0), (s1, w1) = _binomial(n0, success[0]), _binomial(n1, success[1])
        return w0 @ _rejects(s0[:, None], n0, s1[None, :], n1, test, margin) @ w1

    return np.array(
        [
            sum(w * given(n - n1, n1) for n1, w in zip(*_on_arm_1(rule, n), strict=True))
            for n in range(largest + 1)
        ]
    )


@cache
def _binomial(n, p):
    counts = np.arange(n + 1)
    chances = stats.binom.pmf(counts, n, p)
    return counts[chances > _NEGLIGIBLE], chances[chances > _NEGLIGIBLE]


def _on_arm_1(rule, n):
    if rule == "FR":
        return _binomial(n, 0.5)
    blocks, rest = divmod(n, 4)
    counts, chances = {
        0: ([0], [1]),
        1: ([0, 1], [1 / 2, 1 / 2]),
        2: ([0, 1, 2], [1 / 6, 4 / 6, 1 / 6]),
        3: ([1, 2], [1 / 2, 1 / 2]),
    }[rest]
    return [2 * blocks + count for count in counts], chances


def _rejects(s0, n0, s1, n1, test, margin):
    if test == "fisher":
        totals = np.arange((s0 + s1).min(), (s0 + s1).max() + 1)
        chances = stats.hypergeom.pmf(np.arange(n1 + 1), n0 + n1, totals[:, None], n1)
        tails = chances[:, ::-1].cumsum(axis=1)[:, ::-1]
        return tails[s0 + s1 - totals[0], s1] <= LEVEL * (1 + 1e-9)
    p0, p1 = s0 / n0, s1 / n1
    q0, q1 = (p0, p1) if test == "wald" else _likeliest_under_null(s0, n0, s1, n1, margin)
    error = np.sqrt(q0 * (1 - q0) / n0 + q1 * (1 - q1) / n1)
    return p1 - p0 + margin > stats.norm.isf(LEVEL) * error


def _likeliest_under_null(s0, n0, s1, n1, margin):
    """The rates that differ by the margin, by bisection on the slope of the log likelihood."""
    if not margin:
        return [(s0 + s1) / (n0 + n1)] * 2
    low, high = margin, 1.0
    for _ in range(32):
        q0 = (low + high) / 2
        q1 = q0 - margin
        rises = s0 / q0 - (n0 - s0) / (1 - q0) + s1 / q1 - (n1 - s1) / (1 - q1) > 0
        low, high = np.where(rises, q0, low), np.where(rises, high, q0)
    return q0, q1
