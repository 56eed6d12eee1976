"""Numbers as they are printed."""

import math


def format_estimate(mean: float | None, mcse: float | None) -> str:
    """A mean with its Monte Carlo error, to the error's first digit or two: 0.660 (0.003)."""
    if mean is None or math.isnan(mean):
        return "-"
    if not mcse or math.isnan(mcse):
        return f"{mean:.4g}"
    digits = min(max(-math.floor(math.log10(mcse) - 0.3), 0), 6)
    return f"{mean:z.{digits}f} ({mcse:.{digits}f})"
