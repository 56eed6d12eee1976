"""Gauss–Legendre quadrature, whose last digits are the same on every system."""

import math


def gauss_legendre(count: int) -> tuple[list[float], list[float]]:
    """The nodes and weights for an integral from 0 to 1, by Newton's method."""
    nodes, weights = [], []
    for k in range(count):
        # Rounded, as a cosine's last digit depends on the system's C library.
        x = round(math.cos(math.pi * (k + 0.75) / (count + 0.5)), 5)
        for _ in range(6):
            previous, value = 1.0, x
            for j in range(2, count + 1):
                previous, value = value, ((2 * j - 1) * x * value - (j - 1) * previous) / j
            slope = count * (x * value - previous) / (x * x - 1)
            x -= value / slope
        nodes.append((1 - x) / 2)
        weights.append(1 / ((1 - x * x) * slope * slope))
    return nodes, weights
