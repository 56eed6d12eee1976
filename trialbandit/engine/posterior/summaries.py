"""An arm's numeric outcomes, summed up as their number m, their mean ȳ and Q = Σ(y − ȳ)².

The summaries of a trial's arms lie in a row, and are reached by the address of the first.
"""

from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.batch import INTS, REALS, Record, layout
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import larger, magnitude
from trialbandit.engine.lanes.vector import Position, Vector, to_real, where

# In working units, means and indices that are this close tie, and a smaller Q/m is no variance.
TIE, NO_VARIANCE = 1e-9, 1e-10

SUMMARY = layout(
    m=REALS,
    mean=REALS,
    Q=REALS,
    # See `set_variance`.
    variance=REALS,
    per_pair=REALS,
    # See `best_mean`.
    in_play=INTS,
    chance=REALS,
    sharpness=REALS,
    end=REALS,
    hazard=REALS,
)


@inline
def summary(first: int, k: int) -> Record:
    return record_at(first, SUMMARY, k)


@inline
def add_outcome(first: int, K: int, i: Position, arm: Vector, y: Vector) -> None:
    """Add y to the summary of each lane's arm, if there is such an arm.

    This is Welford's update, in which nothing cancels: equal outcomes leave Q at exactly zero.
    """
    m, mean = summary(first, 0).m[i], summary(first, 0).mean[i]
    for k in range(1, K):
        one, here = summary(first, k), arm == k
        m, mean = where(here, one.m[i], m), where(here, one.mean[i], mean)
    m, surprise = m + 1, y - mean
    mean += surprise / m
    added = surprise * (y - mean)
    for k in range(K):
        one, here = summary(first, k), arm == k
        one.m[i], one.mean[i] = where(here, m, one.m[i]), where(here, mean, one.mean[i])
        one.Q[i] += where(here, added, 0.0)


@inline
def squares(one: Record, i: Position) -> Vector:
    """Q, or zero if it is no more than rounding."""
    return where(one.Q[i] < NO_VARIANCE * one.m[i], 0.0, one.Q[i])


@inline
def unless_tied(difference: Vector) -> Vector:
    return where(magnitude(difference) <= TIE, 0.0, difference)


@inline
def pooled_variance(first: int, K: int, i: Position) -> Vector:
    """V, over all the arms."""
    total, freedom = to_real(0), to_real(0)
    for k in range(K):
        one = summary(first, k)
        total, freedom = total + squares(one, i), freedom + larger(one.m[i] - 1, 0.0)
    return total / larger(freedom, 1.0)


@inline
def set_variance(one: Record, i: Position, V: Vector) -> None:
    """Set s² = max(Q/(m − 1), V/m).

    It is zero unless the arm is ready, with m ≥ 2 and V > 0. `per_pair` is set to 1/(m(m − 1)),
    which gives both 1/m and 1/(m − 1) without another division.
    """
    m = larger(one.m[i], 2.0)
    one.per_pair[i] = per_pair = 1 / (m * (m - 1))
    variance = larger(squares(one, i) * m, V * (m - 1)) * per_pair
    one.variance[i] = where(one.m[i] >= 2, variance, 0.0)


@inline
def set_variances(first: int, K: int, i: Position) -> None:
    V = pooled_variance(first, K, i)
    for k in range(K):
        set_variance(summary(first, k), i, V)


@inline
def per_outcome(one: Record, i: Position) -> Vector:
    """1/m, for an arm that is ready."""
    return one.per_pair[i] * larger(one.m[i] - 1, 1.0)


@inline
def posterior_variance(one: Record, i: Position) -> Vector:
    """That of a ready arm's mean: s²/(m − 1)."""
    return one.variance[i] * one.per_pair[i] * one.m[i]
