"""Gauss–Legendre quadrature, panel by panel."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def nodes_between(edges: Reals) -> tuple[Reals, Reals]:
    """The nodes and weights of the panels that have these edges."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()
