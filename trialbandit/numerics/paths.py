"""The paths of a Brownian motion that no bound has yet stopped, followed from look to look.

The statistics are that motion, with no drift, seen at the planned fractions t. For each look this
keeps q(z), the chance that no earlier bound was crossed given the statistic z there, on
Gauss–Legendre nodes. Unlike the density that the usual recursion keeps, q does not underflow at the
very strict early bounds of O'Brien and Fleming.
"""

import math
from bisect import bisect_left

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri_exp

from trialbandit.numerics.panels import Reals, nodes_between
from trialbandit.numerics.spending_functions import SpendingFunction

# In standard deviations: a panel's width, and the reach of a normal density.
_PANEL, _REACH = 2.0, 8.0
_ROWS_AT_ONCE = 256
# Across a panel, a polynomial through so many points gives a normal density to its last digits.
_POINTS = chebyshev.chebpts1(20)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))


class Paths:
    """They start before the first look, and cross upper bounds as a spending function allows."""

    def __init__(self, function: SpendingFunction, t: Reals, two_sided: bool = False) -> None:
        self._two_sided, self._spending = two_sided, function.spending_looks(len(t))
        # For each look that spends, the logarithms of the total by then and of its own share.
        self._spent = spent = function.log_spent(t[self._spending])
        self._shares = np.append(spent[0], spent[1:] + np.log(-np.expm1(spent[:-1] - spent[1:])))
        # The correlation of each look's statistic with the next, and the spread that this leaves.
        self._rho, self._spread = np.sqrt(t[:-1] / t[1:]), np.sqrt(np.diff(t) / t[1:])
        self._look = 0
        # At the look before: the nodes, and their weights times q.
        self._z, self._mass = np.empty(0), np.empty(0)

    @property
    def log_share(self) -> float:
        """That of this look, or of the next one that spends."""
        return float(self._shares[bisect_left(self._spending, self._look)])

    def bound(self) -> float | None:
        """The one that spends this look's share: ∞ if it has none, and None if too few are left."""
        j = self._look
        place = bisect_left(self._spending, j)
        if self._spending[place] != j:
            return math.inf
        # It lies between the bounds that would spend the total, and the share, at a single look.
        low, high = -float(ndtri_exp(self._spent[place])), -float(ndtri_exp(self.log_share))
        if j == 0:
            return low
        if not len(z := self._z[self._mass > 0]):
            return None
        rho, spread = self._rho[j - 1], self._spread[j - 1]
        log_density, log_share = self._log_density(), self.log_share

        def excess(bound: float, first: int) -> float:
            return _log_above(bound, z[first:], log_density[first:], rho, spread) - log_share

        low, high = low - 0.01, high + 0.01
        first = int(np.searchsorted(z, min(rho * low, z[-1]) - 2 * _REACH * spread, side="right"))
        if excess(low, first) < 0:
            # Paths that ended at floors have lowered it, at most to where all that are left cross.
            low, first = rho * z[0] - _REACH * spread, 0
            if excess(low, first) < 0:
                return None
        return float(brentq(excess, low, high, args=(first,), xtol=1e-11))

    def log_chance_above(self, bound: float) -> float:
        """That a path reaches this look, and is above the bound there."""
        if (j := self._look) == 0:
            return float(log_ndtr(-bound))
        if not len(z := self._z[self._mass > 0]):
            return -math.inf
        return _log_above(bound, z, self._log_density(), self._rho[j - 1], self._spread[j - 1])

    def go_on(self, floor: float, bound: float) -> bool:
        """Take the paths between these to the next look. False if there are none."""
        j = self._look
        # With no bound here, paths are followed to well above any that the next can be.
        high = bound if bound < math.inf else max(-ndtri_exp(self.log_share), 0) + _REACH
        low = max(-high if self._two_sided else min(high, 0) - _REACH, floor)
        if low >= high:
            return False
        width = _PANEL * self._spread[max(j - 1, 0) : j + 1].min()
        nodes, weights = nodes_between(np.linspace(low, high, math.ceil((high - low) / width) + 1))
        q = _carried(self._z, self._mass, nodes, self._rho[j - 1], self._spread[j - 1]) if j else 1
        self._z, self._mass, self._look = nodes, weights * q, j + 1
        return True

    def _log_density(self) -> Reals:
        """At the nodes that have any."""
        z, mass = self._z[self._mass > 0], self._mass[self._mass > 0]
        return np.log(mass) - 0.5 * (z * z + math.log(math.tau))


def _log_above(bound: float, z: Reals, log_density: Reals, rho: float, spread: float) -> float:
    """The chance that a path is at one of these nodes, and above the bound at the next look."""
    terms = log_density + log_ndtr((rho * z - bound) / spread)
    return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))


def _carried(z: Reals, mass: Reals, nodes: Reals, rho: float, spread: float) -> Reals:
    """q at the next look's nodes.

    It is smooth on the scale of the spread. So where a look that follows closely needs far finer
    nodes than that, q is interpolated, and the work stays in proportion to the nodes.
    """
    low, span = nodes[0], nodes[-1] - nodes[0]
    panels = math.ceil(span / (_PANEL * spread))
    if 2 * panels * len(_POINTS) >= len(nodes):
        return _bridged(z, mass, nodes, rho, spread)
    coarse = low + (np.arange(panels)[:, None] + (_POINTS + 1) / 2) * (span / panels)
    values = _bridged(z, mass, coarse.ravel(), rho, spread).reshape(coarse.shape)
    coefficients = np.einsum("ci,pi->cp", _TO_COEFFICIENTS, values)
    place = (nodes - low) * (panels / span)
    panel = np.minimum(place.astype(int), panels - 1)
    return np.asarray(chebyshev.chebval(2 * (place - panel) - 1, coefficients[:, panel], False))


def _bridged(z: Reals, mass: Reals, nodes: Reals, rho: float, spread: float) -> Reals:
    """q at these values of the next statistic. Given one, the earlier is N(ρ · it, spread²)."""
    q = np.empty(len(nodes))
    for first in range(0, len(nodes), _ROWS_AT_ONCE):
        means = rho * nodes[first : first + _ROWS_AT_ONCE]
        starts = np.searchsorted(z, means - _REACH * spread)
        width = (np.searchsorted(z, means + _REACH * spread) - starts).max()
        near = np.minimum(starts, len(z) - width)[:, None] + np.arange(width)
        density = np.exp(-0.5 * ((z[near] - means[:, None]) / spread) ** 2)
        q[first : first + _ROWS_AT_ONCE] = (density * mass[near]).sum(axis=1)
    return q / (spread * math.sqrt(math.tau))
