"""Slow, independent calculations by SciPy, to check the fast ones against."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import special, stats

_LEGENDRE = special.roots_legendre(10)


def _log_odds_nodes(parameters):
    """Gauss–Legendre nodes and weights over the log odds, fine enough for these Betas."""
    far = 60 / min(min(pair) for pair in parameters) + 30
    middle = np.linspace(-14, 14, 1 + 8 * max(20, int(math.sqrt(sum(map(sum, parameters))))))
    outer = np.geomspace(14, far, 60)[1:]
    edges = np.concatenate([-outer[::-1], middle, outer])
    nodes, weights = _LEGENDRE
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def log_p_best(parameters):
    """ln P(k is best) for each Beta(a, b)."""
    y, weight = _log_odds_nodes(parameters)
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
def one_sided_statistic(test, arm, control, priors=((1, 1), (1, 1)), shift=0):
    """The z for p_arm − p_control > shift, from (successes, failures); NaN if it is undefined."""
    (s1, f1), (s0, f0) = arm, control
    n1, n0 = s1 + f1, s0 + f0
    if not n1 or not n0:
        return math.nan
    if test == "fisher":
        p, rest = stats.hypergeom.sf(s1 - 1, n0 + n1, s0 + s1, n1), 0.0
        if s1 and f0:
            rest = stats.hypergeom.cdf(s1 - 1, n0 + n1, s0 + s1, n1)
        assert math.isclose(p, stats.fisher_exact([arm, control], "greater").pvalue, rel_tol=1e-8)
        return stats.norm.isf(p) if p < 0.5 else stats.norm.ppf(rest)
    if test == "posterior":
        ours, theirs = np.add(arm, priors[0]), np.add(control, priors[1])
        if shift:
            wins, loses = log_p_exceeds(ours, theirs, shift), log_p_exceeds(theirs, ours, -shift)
        else:
            wins, loses = log_p_best([ours, theirs])
        return special.ndtri_exp(wins) if wins < loses else -special.ndtri_exp(loses)
    lead = float(Fraction(s1, n1) - Fraction(s0, n0) - Fraction(str(shift)))
    if test == "score" and not shift:
        if not (s0 + s1 and f0 + f1):
            return math.nan
        chi_square = stats.chi2_contingency([arm, control], correction=False).statistic
        return math.copysign(math.sqrt(chi_square), lead)
    p1, p0 = _likeliest(arm, control, shift) if test == "score" else (s1 / n1, s0 / n0)
    spread = math.sqrt(p1 * (1 - p1) / n1 + p0 * (1 - p0) / n0)
    return lead / spread if spread else lead * math.inf


def _likeliest(arm, control, shift):
    """The likeliest probabilities that differ by `shift`, by bisection on the slope."""
    low, high = max(0, -shift), min(1, 1 - shift)
    for _ in range(48):
        p0 = (low + high) / 2
        slope = sum(s / p - f / (1 - p) for (s, f), p in ((arm, p0 + shift), (control, p0)))
        low, high = (p0, high) if slope > 0 else (low, p0)
    return p0 + shift, p0


def log_p_exceeds(first, second, shift):
    """ln P(X − Y > shift) for two Betas and a shift other than 0, by integrating over Y."""
    if shift < 0:
        # Y below −shift always loses. Above it, Y + shift runs from 0 to 1 + shift.
        certain, width = special.betainc(*second, -shift), 1 + shift
    else:
        certain, width = 0, 1 - shift
    y, weight = _log_odds_nodes([first, second])
    log_near, log_far = (math.log(width) + special.log_expit(side) for side in (y, -y))
    near, far = np.exp(log_near), np.exp(log_far)
    with np.errstate(divide="ignore"):
        if shift < 0:
            log_y, log_rest, beyond = np.log(near - shift), log_far, special.betaincc(*first, near)
        else:
            log_y, log_rest, beyond = (
                log_near,
                np.log(far + shift),
                special.betainc(*first[::-1], far),
            )
        a, b = second
        log_density = (a - 1) * log_y + (b - 1) * log_rest - special.betaln(a, b)
        terms = log_density + log_near + log_far - math.log(width) + np.log(beyond)
        return np.logaddexp(special.logsumexp(terms, b=weight), np.log(certain))


def stratified_statistic(tables):
    """Cochran–Mantel–Haenszel's z, from each period's (successes, failures) of arm and control."""
    U = V = Fraction()
    for (s1, f1), (s0, f0) in tables:
        n1, n0, s = s1 + f1, s0 + f0, s1 + s0
        if (N := n1 + n0) >= 2:
            U += Fraction(s1 * n0 - s0 * n1, N)
            V += Fraction(n1 * n0 * s * (N - s), N * N * (N - 1))
    return U / math.sqrt(V) if V else math.nan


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
