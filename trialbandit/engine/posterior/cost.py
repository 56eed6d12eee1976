"""Estimates the nanoseconds that one lane spends on an integral, from the arms' Beta parameters.

The nodes are as close as the sharpest posterior needs, and reach as far as the widest does. So
priors of very different weights can make an integral thousands of times slower than usual.
"""

import math
from collections.abc import Sequence

from trialbandit.engine.posterior import direct

Posteriors = Sequence[tuple[float, float]]

# At each node of `quadrature`: for an arm, and for an arm's part in one set of arms.
_PER_ARM, _PER_MEMBER = 33, 0.35
# At each node, while the lanes settle together beside a lopsided posterior.
_UNSETTLED = 3000
# For an arm at each node of `direct`, and the nodes that its callers allow for anyway.
_PER_WALKED_ARM, _USUAL_WALK = 2, 60


def _reach(falling: float, other: float, fall: float) -> float:
    """How far in log odds a log density has fallen so much, on the side that `falling` governs."""
    normal = math.sqrt(2 * fall * (1 / falling + 1 / other))
    return min(normal + fall / (2 * falling), fall / falling + math.log1p(falling / other) + 1)


def _curvature(arms: Posteriors) -> float:
    A, B = map(sum, zip(*arms, strict=True))
    return float(min((A + B + 1) / 4, 2 * min(A, B) + 10))


def any_lopsided(arms: Posteriors) -> bool:
    """Whether one is both very heavy, and very near 0 or 1."""
    return any(max(arm) > max(5e4, 100 * min(arm)) for arm in arms)


def integration(arms: Posteriors, every_set: bool = False) -> float:
    """`quadrature.integrate`, for each single arm or for every set of arms."""
    A, B = map(sum, zip(*arms, strict=True))
    even = math.log(A + B + 1) + 3
    ends = (
        max(math.log(a / b) + _reach(b, a, 37) for a, b in arms),
        math.log(B / A) + _reach(A, B, 37),
    )
    span = sum(end if end < even else even + math.log1p(end - even) for end in ends)
    nodes = max(span, 0) / min(0.65 / math.sqrt(_curvature(arms)), 0.2)
    per_node = len(arms) * (_PER_ARM + _PER_MEMBER * (2 ** len(arms) if every_set else len(arms)))
    if every_set and any_lopsided(arms):
        per_node += _UNSETTLED
    return (20 + nodes) * per_node


def long_walk(arms: Posteriors) -> float:
    """What `direct.approximate` takes beyond the usual, with refining if it fails."""
    if min(map(min, arms)) < direct.LEAST_PARAMETER:
        return integration(arms)
    start = max(math.log(a / b) + _reach(b, a, 17) for a, b in arms)
    end = max(math.log(a / b) - _reach(a, b, 17) for a, b in arms)
    nodes = (start - end) * math.sqrt(_curvature(arms) + 6) / 1.07
    walking = max(min(nodes, direct.MOST_NODES) - _USUAL_WALK, 0) * len(arms) * _PER_WALKED_ARM
    return walking + (integration(arms) if nodes > direct.MOST_NODES else 0)
