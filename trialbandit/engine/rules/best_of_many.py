"""P(best) for three to eight arms, updated outcome by outcome.

For a set S of arms let Q(S) = ∫ Π_{j∈S} u_j · Π_{j∉S} F_j dy, where y is the log odds of success,
and u_j and F_j are the density and distribution function of arm j's posterior in y. Then Q({k}) is
P(k is best). An outcome on arm k raises its a or its b, here called x. With σ = 1 for a success
and −1 for a failure, and X and N_S the sums over S of that parameter and of N, integration by parts
gives

    Q'(S) = Q(S) − σ · Q(S ∪ {k}) / x                             if k ∉ S,
    Q'(S) = (X · Q(S) + σ · Σ_{j∉S} Q(S ∪ {j})) · N_k / (x · N_S)   if k ∈ S.

The terms cancel as a probability shrinks, and a small exponent c magnifies what is left. So each Q
carries an estimate of its error, and a lane is integrated afresh once that could show.

A closed arm has u = 0 and F = 1. The same steps hold, once the lane has been integrated afresh.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.lanes.batch import Bytes, Record, Records, allocate, posterior, record
from trialbandit.engine.lanes.compiling import inline, subroutine
from trialbandit.engine.lanes.maths import exp, larger, log
from trialbandit.engine.lanes.vector import (
    Position,
    Vector,
    any_lane,
    to_int,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior.beta_tails import smaller_tail
from trialbandit.engine.posterior.quadrature import SUBSET, TINY, integrate
from trialbandit.engine.rules.information import beta_information, weigh_for_information
from trialbandit.engine.rules.rule import stage

# The error allowed in an arm's weight P^c, where the largest weight is 1.
TOLERANCE = 1e-7
# The relative error that a trial's worth of rounding leaves in a Q that does not shrink.
_ROUNDING = 1e-14
# That of the closed form for two arms.
_PAIR_ERROR = 1e-13


def initial_state(priors: list[tuple[float, float]], **settings: float) -> NDArray[np.void]:
    """With an infinite error, the first use integrates from the counts."""
    subsets = allocate(SUBSET, 2 ** len(priors), error=math.inf, open=1, **settings)
    for S, subset in enumerate(subsets):
        members = [prior for k, prior in enumerate(priors) if S >> k & 1]
        subset["prior_a"] = math.fsum(a for a, _ in members)
        subset["prior_b"] = math.fsum(b for _, b in members)
    return subsets


@stage
def learn(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    K = len(arms)
    for i in vectors():
        # Which arm has news, as a bit, and its parameters before that.
        bit, sign, a, b = to_int(0), to_int(0), to_real(1), to_real(1)
        for k in range(K):
            single = record(state, SUBSET, 1 << k)
            news = arms[k].news[i] * single.open[i]
            before_a, before_b = posterior(single, i)
            bit, sign = bit + where(news != 0, 1 << k, 0), sign + news
            a, b = where(news != 0, before_a, a), where(news != 0, before_b, b)
        per_x = 1 / where(sign > 0, a, b)

        # In rising order, so that each set reads its supersets' values from before the outcome.
        for S in range(1, 1 << K):
            subset, inside = record(state, SUBSET, S), (bit & S) != 0
            coupled, coupled_error = to_real(0), to_real(0)
            for j in range(K):
                if not S >> j & 1:
                    superset, counts = record(state, SUBSET, S | 1 << j), inside | (bit == 1 << j)
                    coupled += where(counts, superset.q[i], 0)
                    coupled_error = larger(coupled_error, where(counts, superset.error[i], 0))
            A, B = posterior(subset, i)
            spread = where(inside, (a + b) / (A + B), -1) * per_x
            growth = where(inside, where(sign > 0, A, B) * spread, 1)
            q = larger(growth * subset.q[i] + sign * spread * coupled, TINY)
            inherited = coupled_error * where(inside, spread, per_x)
            error = larger(larger(growth * subset.error[i], inherited), q * _ROUNDING)
            subset.q[i], subset.error[i] = q, larger(error, TINY)
            subset.s[i] += inside & (sign > 0)
            subset.f[i] += inside & (sign < 0)


@subroutine
def _start_pairs(state: Bytes, K: int, i: Position, changed: Vector) -> Vector:
    """Where closing has left two arms, Q has a closed form. Gives the other changed lanes."""
    count, low, high = to_int(0), to_int(0), to_int(0)
    a0, b0, a1, b1 = to_real(1), to_real(1), to_real(1), to_real(1)
    for k in range(K):
        single = record(state, SUBSET, 1 << k)
        a, b = posterior(single, i)
        here = changed & (single.open[i] != 0)
        a0, b0, low = where(here, a1, a0), where(here, b1, b0), where(here, high, low)
        a1, b1, high = where(here, a, a1), where(here, b, b1), where(here, 1 << k, high)
        count += here
    tail, side, h, scale = smaller_tail(a0, b0, a1, b1)
    paired = (count == 2) & (scale == 0)
    for S in range(1, 1 << K):
        subset, is_smaller = record(state, SUBSET, S), where(side > 0, high, low) == S
        single_q = where(is_smaller, tail, 1 - tail)
        q = where((low == S) | (high == S), single_q, where((low | high) == S, h, TINY))
        subset.q[i] = where(paired, larger(q, TINY), subset.q[i])
        subset.error[i] = where(paired, larger(q * _PAIR_ERROR, TINY), subset.error[i])
        subset.fresh_error[i] = where(paired, _PAIR_ERROR, subset.fresh_error[i])
    return changed & (paired == 0)


@inline
def _factor(arm: Record, i: Position, informed: bool) -> Vector:
    return beta_information(arm, i) if informed else to_real(1)


@inline
def set_scores(arms: Records, state: Bytes, i: Position, c: float, informed: bool) -> None:
    """Score each arm in proportion to P(best)^c or, if `informed`, to (P · its `information`)^c."""
    K, first = len(arms), record(state, SUBSET).first_arm
    largest, doubts = to_real(TINY), to_int(0)
    for k in range(K):
        single = record(state, SUBSET, 1 << k)
        doubts += single.open[i] != arms[k].open[i]
        single.open[i] = arms[k].open[i]
    if any_lane(doubts > 0):
        doubts = to_int(_start_pairs(state, K, i, doubts > 0))
    for k in range(first, K):
        largest = larger(
            largest, record(state, SUBSET, 1 << k).q[i] * _factor(arms[k], i, informed)
        )
    magnification = max(c, 1.0) if c > 0 else 0.0
    for k in range(first, K):
        single = record(state, SUBSET, 1 << k)
        P = larger(single.q[i], single.error[i])
        ratio = P * _factor(arms[k], i, informed) / largest
        weight = ratio if c == 1 else exp(c * log(ratio))
        arms[k].score[i] = weight
        error = single.error[i] / P
        harmless = error * weight * magnification <= TOLERANCE
        # Integrating is no use while the error is still near what integrating leaves.
        doubts += where(harmless | (error <= 4 * single.fresh_error[i]), 0, single.open[i])
    if any_lane(doubts > 0):
        integrate(state, K, i, False)
        if informed:
            for k in range(K):
                log_P = record(state, SUBSET, 1 << k).log_q[i]
                arms[k].score[i] = log_P + log(beta_information(arms[k], i))
            weigh_for_information(arms, i, c, first)
        else:
            score_by_logarithms(arms, state, i, c)


@inline
def score_by_logarithms(arms: Records, state: Bytes, i: Position, c: float) -> None:
    """The same from `log_q`, just after integrating."""
    first, log_largest = record(state, SUBSET).first_arm, to_real(-math.inf)
    for k in range(first, len(arms)):
        log_largest = larger(log_largest, record(state, SUBSET, 1 << k).log_q[i])
    for k in range(first, len(arms)):
        arms[k].score[i] = exp(c * (record(state, SUBSET, 1 << k).log_q[i] - log_largest))
