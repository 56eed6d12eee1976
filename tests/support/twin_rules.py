"""The twin's rules: the open arms' weights or indices, from the summaries of what was told."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from tests.support.oracle_indices import rand_ucb_values
from tests.support.oracle_rules import steered, thompson_weights

BY_INDEX = ("CB", "UCB", "RandUCB", "RBI", "GI", "RGI", "FLGI")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def weights(trial, told, arms, t, given):
    design, rule = trial.design, trial.rule
    if rule == "FR":
        return {k: design["ratio"][k] for k in arms}
    if any(told[k].s is None for k in arms):
        return dict.fromkeys(arms, 1)
    if rule in ("TTS", "RTS"):
        c = t / (2 * trial.n) if rule == "TTS" else design.get("power", 1)
        best = {k: max(P, 1e-10) for k, P in p_best(told, arms).items()}
        variances = {k: told[k].s ** 2 / (told[k].m - 1) for k in arms}
        return thompson_weights(design, best, c, variances, {k: given.count(k) for k in arms})
    by_outcomes = design.get("count") == "outcomes"
    counted = {k: told[k].m if by_outcomes else given.count(k) for k in arms}
    return steered(design, _targets(trial, told, arms), counted)


def _targets(trial, told, arms):
    if trial.design.get("target") != "ZR":
        return {k: told[k].s for k in arms}
    loss = {k: trial.sign * trial.design.get("ideal", 0) - told[k].mean for k in arms}
    if min(loss.values()) > trial.tie:
        rho = {k: told[k].s / math.sqrt(loss[k]) for k in arms}
        best = [k for k in arms if loss[k] <= min(loss.values()) + trial.tie]
        if any(rho[k] >= max(rho.values()) * (1 - 1e-9) for k in best):
            return rho
    return dict.fromkeys(arms, 1)


def p_best(told, arms):
    mean = np.array([[told[k].mean] for k in arms])
    sd = np.array([[told[k].s / math.sqrt(told[k].m - 1)] for k in arms])
    low = (mean - 8.5 * sd).max()
    edges = np.unique(np.maximum([low, *(mean + 8.5 * sd).ravel()], low))[:, None]
    half = (edges[1:] - edges[:-1]) / 2
    z = ((edges[:-1] + half * (1 + _NODES)).ravel() - mean) / sd
    below, density = ndtr(z), np.exp(-z * z / 2) / (sd * math.sqrt(math.tau))
    chances = density / below * below.prod(axis=0) @ (half * _WEIGHTS).ravel()
    return dict(zip(arms, chances.tolist(), strict=True))


def p_within(told, arms, d):
    """That the largest mean is within d of the smallest, which is each arm's in turn."""
    mean = np.array([[told[k].mean] for k in arms])
    sd = np.array([[told[k].s / math.sqrt(told[k].m - 1)] for k in arms])
    edges = np.unique([mean + reach * sd - shift for reach in (-8, 8) for shift in (0, d)])[:, None]
    half = (edges[1:] - edges[:-1]) / 2
    z = ((edges[:-1] + half * (1 + _NODES)).ravel() - mean) / sd
    near, density = ndtr(z + d / sd) - ndtr(z), np.exp(-z * z / 2) / (sd * math.sqrt(math.tau))
    integrand = sum(density[k] * np.delete(near, k, axis=0).prod(axis=0) for k in range(len(arms)))
    return integrand @ (half * _WEIGHTS).ravel()


def indices(trial, told, arms, t, random):
    if any(told[k].s is None for k in arms):
        return dict.fromkeys(arms, 0)
    if trial.rule == "FLGI":
        return _after_imagined_patients(trial, told, arms, random)
    return {k: told[k].mean + told[k].s * _bonus(trial, told[k].m, t, random) for k in arms}


def _bonus(trial, m, t, random):
    rule, K = trial.rule, trial.K
    if rule == "UCB":
        return math.sqrt(2 * math.log(max(1, t)) / m)
    if rule == "RandUCB":
        [Z] = random.choices(*zip(*rand_ucb_values(trial.design), strict=True))
        return Z / math.sqrt(m)
    learning = gittins(trial.design["discount"])[m] if rule in ("GI", "RGI") else 0
    return learning + (random.expovariate(1 / K) * K / m if rule in ("RBI", "RGI") else 0)


def _after_imagined_patients(trial, told, arms, random):
    g, imagined = gittins(trial.design["discount"]), {k: told[k] for k in arms}
    running = [k for k in arms if k or "control_share" not in trial.design]

    def index(k):
        return imagined[k].mean + imagined[k].s * g[imagined[k].m]

    for _ in range(random.randrange(trial.block)):
        k = random.choice([k for k in running if index(k) >= max(map(index, running)) - trial.tie])
        m, mean, _, s = imagined[k]
        step = s * random.gauss(0, 1) / math.sqrt(m * (m + 1))
        imagined[k] = imagined[k]._replace(m=m + 1, mean=mean + step)
    return {k: index(k) for k in arms}


@cache
def gittins(discount, largest=60):
    """g(m), from C_m on an even grid in m·x, for a discount of up to 0.9."""
    u, Z = np.linspace(-4, 26, 1501), np.linspace(-6, 6, 301)
    chances = np.exp(-Z * Z / 2) / np.exp(-Z * Z / 2).sum()
    start, g = largest + math.ceil(12 / (1 - discount)), {}
    C = u / start / (1 - discount)
    for m in range(start - 1, 0, -1):
        later = (m + 1) * (u[:, None] / m + Z / math.sqrt(m * (m + 1)))
        # Beyond the grid, retiring never pays.
        worth = np.where(later > u[-1], later / (m + 1) / (1 - discount), np.interp(later, u, C))
        C = u / m + discount * np.maximum(worth, 0) @ chances
        g[m] = -np.interp(0, C, u) / m
    return g
