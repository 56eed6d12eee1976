"""Efficacy bounds from an alpha-spending function (Lan and DeMets, 1983), by normal theory.

Under the null the statistics are a Brownian motion seen at the planned fractions t. For each look
this keeps q(z), the chance that no earlier bound was crossed given the statistic z there, on
Gauss–Legendre nodes. Unlike the density that the usual recursion keeps, q does not underflow at the
very strict early bounds of O'Brien and Fleming.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri, ndtri_exp

Reals = NDArray[np.float64]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# In standard deviations: a panel's width, and the reach of a normal density.
_PANEL, _REACH = 2.0, 8.0
_ROWS_AT_ONCE = 256
# Across a panel, a polynomial through so many points gives a normal density to its last digits.
_POINTS = chebyshev.chebpts1(20)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))
# SciPy's last digits depend on the system's C library.
_DECIMALS = 8


@dataclass(frozen=True)
class SpendingPlan:
    """All that the bounds depend on."""

    function: str
    # What one tail may spend in all.
    level: float
    followed: tuple[int, ...]
    two_sided: bool
    # For each interim look, the z at or below which a path ends, or −∞.
    floors: tuple[float, ...]
    # Called between looks. It may raise, to end the work.
    checkpoint: Callable[[], None] = field(compare=False)


def _log_spent(spending: str, level: float, t: Reals) -> Reals:
    """2 − 2Φ(Φ⁻¹(1 − L/2)/√t), or L · ln(1 + (e − 1)t)."""
    if spending == "pocock":
        return np.log(level * np.log1p((math.e - 1) * t))
    return math.log(2) + log_ndtr(ndtri(level / 2) / np.sqrt(t))


def highest_final_bound(spending: str, level: float, before: float) -> float:
    """That at which a single look would spend what is left after the fraction `before`."""
    spent = math.exp(_log_spent(spending, level, np.array([before]))[0]) if before else 0
    return -float(ndtri(level - spent))


@lru_cache(maxsize=256)
def spending_bounds(plan: SpendingPlan) -> tuple[float, ...]:
    """The bound at each look, up to the first at which too few paths are left to spend its step."""
    t = np.array(plan.followed) / plan.followed[-1]
    spent = _log_spent(plan.function, plan.level, t)
    steps = spent[1:] + np.log(-np.expm1(spent[:-1] - spent[1:]))
    # The correlation of each look's statistic with the next, and the spread that this leaves.
    rho, spread = np.sqrt(t[:-1] / t[1:]), np.sqrt(np.diff(t) / t[1:])
    bounds = [-float(ndtri_exp(spent[0]))]
    z, mass = np.empty(0), np.empty(0)
    for j, floor in enumerate(plan.floors):
        plan.checkpoint()
        low = max(-bounds[j] if plan.two_sided else min(bounds[j], 0) - _REACH, floor)
        if low >= bounds[j]:
            break
        nodes, weights = _panels(low, bounds[j], _PANEL * spread[max(j - 1, 0) : j + 1].min())
        q = _carried(z, mass, nodes, rho[j - 1], spread[j - 1]) if j else 1
        z, mass = nodes, weights * q
        if (bound := _next_bound(z, mass, rho[j], spread[j], spent[j + 1], steps[j])) is None:
            break
        bounds.append(bound)
    return tuple(round(bound, _DECIMALS) + 0.0 for bound in bounds)


def _panels(low: float, high: float, width: float) -> tuple[Reals, Reals]:
    edges = np.linspace(low, high, math.ceil((high - low) / width) + 1)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()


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


def _next_bound(
    z: Reals, mass: Reals, rho: float, spread: float, spent: float, step: float
) -> float | None:
    """The bound that is first crossed here with the chance e^step, if so much is left."""
    z, mass = z[mass > 0], mass[mass > 0]
    log_density = np.log(mass) - 0.5 * (z * z + math.log(math.tau))

    def excess(bound: float, first: int) -> float:
        terms = log_density[first:] + log_ndtr((rho * z[first:] - bound) / spread)
        return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()) - step)

    if not len(z):
        return None
    # It lies between the bounds that would spend the total, and the step, at a single look.
    low, high = -float(ndtri_exp(spent)) - 0.01, -float(ndtri_exp(step)) + 0.01
    first = int(np.searchsorted(z, min(rho * low, z[-1]) - 2 * _REACH * spread, side="right"))
    if excess(low, first) < 0:
        # Paths that ended at floors have lowered it, at most to where all that are left cross.
        low, first = rho * z[0] - _REACH * spread, 0
        if excess(low, first) < 0:
            return None
    return float(brentq(excess, low, high, args=(first,), xtol=1e-11))
