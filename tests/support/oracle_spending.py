"""The oracle's spent bounds: the textbook recursion on a density, by Simpson's rule."""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

_POINTS = 801


def spent_by(function, level, t):
    if function == "pocock":
        return level * math.log(1 + (math.e - 1) * t)
    return 2 * norm.sf(norm.isf(level / 2) / math.sqrt(t))


@cache
def spent_bounds(function, level, fractions, two_sided, futility):
    """A path of the Brownian motion z√t ends at the first bound that it crosses."""
    bounds, before, spent = [], 0, 0
    places, chances = np.zeros(1), np.ones(1)
    for t, floor in zip(fractions, futility, strict=True):
        sd, total = math.sqrt(t - before), spent_by(function, level, t)
        top = brentq(_excess, -10, 10, args=(places, chances, sd, total - spent), xtol=1e-12)
        bounds.append(top / math.sqrt(t))
        bottom = -top if two_sided else (-8 if floor is None else floor) * math.sqrt(t)
        following, width = np.linspace(bottom, top, _POINTS, retstep=True)
        weights = np.array([1, *[4, 2] * (_POINTS // 2 - 1), 4, 1]) * width / 3
        chances = weights * (norm.pdf(following[:, None], places, sd) @ chances)
        places, before, spent = following, t, total
    return bounds


def _excess(top, places, chances, sd, share):
    return chances @ norm.sf(top, places, sd) - share
