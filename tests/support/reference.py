"""Slow, independent calculations by SciPy, to check the fast ones against."""

import math
from functools import cache

import numpy as np
from scipy import special, stats


def log_p_best(parameters):
    """ln P(k is best) for each Beta(a, b), by Gauss–Legendre panels over the log odds."""
    far = 60 / min(min(pair) for pair in parameters) + 30
    middle = np.linspace(-14, 14, 1 + 8 * max(20, int(math.sqrt(sum(map(sum, parameters))))))
    outer = np.geomspace(14, far, 60)[1:]
    edges = np.concatenate([-outer[::-1], middle, outer])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    y, weight = (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
    log_x, log_rest = special.log_expit(y), special.log_expit(-y)
    log_u = [a * log_x + b * log_rest - special.betaln(a, b) for a, b in parameters]
    log_F = []
    for (a, b), density in zip(parameters, log_u, strict=True):
        x, rest = np.exp(log_x), np.exp(log_rest)
        with np.errstate(all="ignore"):
            # Where SciPy underflows, the hypergeometric form of the same function takes over.
            upper = np.where(rest > 1e-300, special.betainc(b, a, rest), np.exp(density) / b)
            F = np.where(y < 0, special.betainc(a, b, x), special.betaincc(b, a, rest))
            F = np.where(y > 600, 1 - upper, F)
            values, tiny = np.log(F), (F < 1e-280) | (y < -600)
        term, series = np.ones(tiny.sum()), np.ones(tiny.sum())
        for j in range(100_000):
            term *= (a + b + j) / (a + 1 + j) * x[tiny]
            series += term
            if term.max(initial=0) < 1e-17:
                break
        values[tiny] = density[tiny] + np.log(series / a)
        log_F.append(values)
    return np.array(
        [
            special.logsumexp(log_u[k] + sum(log_F[:k] + log_F[k + 1 :]), b=weight)
            for k in range(len(parameters))
        ]
    )


@cache
def one_sided_statistic(test, arm, control, priors=((1, 1), (1, 1))):
    """The z for `greater`, from (successes, failures) pairs; −∞ where it cannot reject."""
    (s1, f1), (s0, f0) = arm, control
    n1, n0 = s1 + f1, s0 + f0
    if not n1 or not n0:
        return -math.inf
    difference = s1 / n1 - s0 / n0
    if test == "fisher":
        p, rest = stats.hypergeom.sf(s1 - 1, n0 + n1, s0 + s1, n1), 0.0
        if s1 and f0:
            rest = stats.hypergeom.cdf(s1 - 1, n0 + n1, s0 + s1, n1)
        assert math.isclose(p, stats.fisher_exact([arm, control], "greater").pvalue, rel_tol=1e-8)
        return stats.norm.isf(p) if p < 0.5 else stats.norm.ppf(rest)
    if test == "posterior":
        wins, loses = log_p_best([np.add(arm, priors[0]), np.add(control, priors[1])])
        return special.ndtri_exp(wins) if wins < loses else -special.ndtri_exp(loses)
    if test == "score":
        if not (s0 + s1 and f0 + f1):
            return -math.inf
        chi_square = stats.chi2_contingency([arm, control], correction=False).statistic
        return math.copysign(math.sqrt(chi_square), difference)
    spreads = [stats.bernoulli.std(s / n) / math.sqrt(n) for s, n in ((s1, n1), (s0, n0))]
    if not any(spreads):
        return math.inf if difference > 0 else -math.inf
    return difference / math.hypot(*spreads)


def gittins_index(a, b, discount):
    """By bisection on the retirement reward, over the whole lattice."""
    depth = math.ceil(12 / (1 - discount))
    low, high = 0.0, 1.0
    for _ in range(22):
        reward = (low + high) / 2
        value = np.maximum((a + np.arange(depth + 1)) / (a + b + depth), reward) / (1 - discount)
        for m in range(depth - 1, -1, -1):
            mean = (a + np.arange(m + 1)) / (a + b + m)
            playing = mean * (1 + discount * value[1:]) + (1 - mean) * discount * value[:-1]
            value = np.maximum(playing, reward / (1 - discount))
        low, high = (reward, high) if playing[0] > reward / (1 - discount) else (low, reward)
    return (low + high) / 2
