"""The arithmetic of a scale: rows of chances over values that run from the worst to the best."""

import math
from itertools import accumulate, pairwise

Row = tuple[float, ...]

_LEAST_ODDS_RATIO = 1e-150
# Enough to pin an odds ratio between that and 1 to its last digit.
_HALVINGS = 64


def mean_of(values: Row, row: Row) -> float:
    return math.fsum(p * value for p, value in zip(row, values, strict=True))


def variance_of(values: Row, row: Row) -> float:
    mean = mean_of(values, row)
    return mean_of(tuple((value - mean) * (value - mean) for value in values), row)


def cut_odds(row: Row) -> Row:
    """For the cut between each two values, the odds of being on its worse side."""
    worse, better = accumulate(row[:-1]), reversed([*accumulate(row[:0:-1])])
    return tuple(w / b if b else math.inf for w, b in zip(worse, better, strict=True))


def tilted(row: Row, odds_ratio: float) -> Row:
    """The row whose odds of being on the better side of every cut are so many times this one's."""
    if odds_ratio == 1:
        return row
    worse, better = [0.0, *accumulate(row)], [*reversed([*accumulate(reversed(row))]), 0.0]
    totals = [w + odds_ratio * b for w, b in zip(worse, better, strict=True)]
    # The difference of two neighbouring cumulative chances, written so that nothing cancels.
    return tuple(
        p * (odds_ratio / below) / above
        for p, (below, above) in zip(row, pairwise(totals), strict=True)
    )


def odds_ratio_for(values: Row, row: Row, gain: float) -> float | None:
    """The one that changes the row's mean by `gain`, if any does."""
    wanted = mean_of(values, row) + gain
    furthest = _LEAST_ODDS_RATIO if gain < 0 else 1 / _LEAST_ODDS_RATIO
    low, high = sorted((furthest, 1.0))
    if (mean_of(values, tilted(row, furthest)) - wanted) * math.copysign(1, gain) <= 1e-12:
        return None
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (
            (middle, high) if mean_of(values, tilted(row, middle)) < wanted else (low, middle)
        )
    return high


def net_wins(row: Row, control: Row) -> float:
    """P(an outcome from this row beats one from the control's) − P(it loses)."""
    below = zip(accumulate(row, initial=0.0), accumulate(control, initial=0.0), strict=True)
    return math.fsum(
        p * theirs - q * ours for p, q, (ours, theirs) in zip(row, control, below, strict=False)
    )
