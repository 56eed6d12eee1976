"""The oracle's spent bounds: the textbook recursion on the density of a Brownian motion z√t."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)
# No path gets so far from its mean.
_FAR = 9


def spent_by(function, level, t, gamma=None):
    if function == "pocock":
        return level * math.log(1 + (math.e - 1) * t)
    if function == "kim_demets":
        return level * t**gamma
    if function == "hwang_shih_decani":
        return level * ((1 - math.exp(-gamma * t)) / (1 - math.exp(-gamma)) if gamma else t)
    return 2 * ndtr(ndtri(level / 2) / math.sqrt(t))


def shares(bound, total, fractions):
    """What each look spends, or None if it is skipped."""
    found, spent = [], 0
    for j, t in enumerate(fractions):
        if j in bound.get("skip", []) and t < 1:
            found.append(None)
        else:
            found.append(spent_by(bound["spending"], total, t, bound.get("gamma")) - spent)
            spent += found[-1]
    return tuple(found)


class Going(NamedTuple):
    """The paths that had crossed no bound by time t. Each method is about a later time."""

    drift: float
    t: float = 0
    places: np.ndarray = np.zeros(1)
    chances: np.ndarray = np.ones(1)

    def _standard(self, t, z):
        return (z * math.sqrt(t) - self.places - self.drift * (t - self.t)) / math.sqrt(t - self.t)

    def above(self, t, z):
        return 0 if z is None else self.chances @ ndtr(-self._standard(t, z))

    def below(self, t, z):
        return self.chances @ ndtr(self._standard(t, z))

    def spending(self, side, t, share):
        """The z that this share crosses, on one side. If there are too few, one that all cross."""
        if share is None:
            return None
        if share >= self.chances.sum():
            return -30 if side is Going.above else 30
        return brentq(lambda z: side(self, t, z) - share, -30, 30, xtol=1e-12)

    def between(self, t, low, high):
        mean = self.drift * math.sqrt(t)
        low = mean - _FAR if low is None else max(low, mean - _FAR)
        high = max(low, mean + _FAR if high is None else min(high, mean + _FAR))
        z = low + (high - low) * (_NODES + 1) / 2
        density = np.exp(-(self._standard(t, z[:, None]) ** 2) / 2) @ self.chances
        widths = _WEIGHTS * (high - low) / 2 * math.sqrt(t / (t - self.t) / (2 * math.pi))
        return Going(self.drift, t, z * math.sqrt(t), density * widths)


@cache
def spent_bounds(alpha_shares, fractions, two_sided, futility):
    """A path ends at the first bound that it crosses."""
    bounds, going = [], Going(0)
    for t, share, floor in zip(fractions, alpha_shares, futility, strict=True):
        bounds.append(top := going.spending(Going.above, t, share))
        going = going.between(t, top and -top if two_sided else floor, top)
    return bounds


@cache
def beta_bounds(beta_shares, power, fractions, efficacy=None, alpha_shares=None):
    """Both kinds, given the efficacy bounds or else the shares of alpha that they are to spend."""

    def at(drift):
        null, going, tops, bottoms, rejecting = Going(0), Going(drift), [], [], 0
        for j, t in enumerate(fractions):
            top = efficacy[j] if efficacy else null.spending(Going.above, t, alpha_shares[j])
            bottom = going.spending(Going.below, t, beta_shares[j]) if t < 1 else None
            rejecting += going.above(t, top)
            tops, bottoms = [*tops, top], [*bottoms, bottom]
            null, going = null.between(t, bottom, top), going.between(t, bottom, top)
        return rejecting, tops, bottoms

    return at(brentq(lambda drift: at(drift)[0] - power, -3, 9, xtol=1e-11))[1:]
