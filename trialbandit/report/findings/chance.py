"""Tells a difference from Monte Carlo error, among however many were looked at."""

import math
from collections.abc import Iterable
from functools import cache

from trialbandit.numerics.normal import NORMAL
from trialbandit.report.presenting.numbers import Estimate

# The most chance that a rule has of claiming something that is not so, in a whole study.
_RISK = 0.001
# With fewer replications, a standard error is itself too uncertain to support any claim.
FEWEST_REPLICATIONS = 30


@cache
def threshold(comparisons: int, replications: int) -> float:
    """The standard errors that make a difference real: Bonferroni's bound, widened as for t."""
    z = -NORMAL.inv_cdf(_RISK / 2 / max(comparisons, 1))
    return z + (z**3 + z) / (4 * replications)


def is_real(difference: Estimate, z: float) -> bool:
    """False if either number is unknown."""
    return abs(difference.mean) > z * difference.mcse


def minus(first: Estimate, second: Estimate) -> Estimate:
    """Cells with different settings have independent random streams."""
    return Estimate(first.mean - second.mean, math.hypot(first.mcse, second.mcse))


def average(estimates: Iterable[Estimate]) -> Estimate:
    means, errors = zip(*estimates, strict=True)
    return Estimate(math.fsum(means) / len(means), math.hypot(*errors) / len(means))


def excess(share: Estimate, limit: float, replications: int) -> float:
    """How far a share of trials is above a limit, on the z scale; negative if it is below.

    A count of rare events is skewed, so this is the root of the binomial deviance. Moved by one
    trial toward the limit, it never overstates the evidence (Zubkov and Serov, 2013).
    """
    if math.isnan(share.mcse):
        return 0.0
    variance = share.mean * (1 - share.mean)
    # The error of a calibrated rate includes that of its critical value.
    trials = min(replications, variance / share.mcse**2) if variance * share.mcse else replications
    gap = abs(share.mean - limit) - 1 / trials if trials else 0
    if gap <= 0:
        return 0.0
    p = limit + math.copysign(gap, share.mean - limit)
    divergence = p * math.log(p / limit) + (1 - p) * math.log((1 - p) / (1 - limit))
    return math.copysign(math.sqrt(max(2 * trials * divergence, 0)), p - limit)
