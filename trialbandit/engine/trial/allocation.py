"""From a rule's scores to the edges that split a uniform draw among the arms.

A patient's arm is chosen by a whole number drawn between 0 and ONE. An arm's edge is where its
part of that range begins. These are the commonest cases, which the loop has built in. `sharing`
has the others.
"""

import math

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.lanes.maths import larger, magnitude, smaller
from trialbandit.engine.lanes.vector import to_int, to_real, vectors, where
from trialbandit.engine.trial.state import FATE_BITS

# Indices are tied if they differ by no more than this share, as equal fractions can by rounding.
# An outcome may also set a `tie`, within which they are tied however small they are.
TIE = 2e-15


@inline
def share_by_index(arms: Records, groups: Records, floor: float, tie: float) -> None:
    """Each arm gets the floor, and the largest indices share the rest equally."""
    K = len(arms)
    if K == 2:
        # Two arms can share in only three ways, so their edges need no division.
        low, half, high = round(floor * ONE), ONE // 2, round((1 - floor) * ONE)
        for i in vectors():
            lead = arms[0].score[i] - arms[1].score[i]
            tied = magnitude(lead) <= magnitude(arms[0].score[i]) * TIE + tie
            groups[1].edge[i] = where(tied, half, where(lead > 0, high, low))
        return
    for i in vectors():
        best = to_real(-math.inf)
        for arm in arms:
            best = larger(best, arm.score[i])
        winners, enough = to_int(0), best - magnitude(best) * TIE - tie
        for k in range(K):
            groups[k].edge[i] = winners
            winners += arms[k].score[i] >= enough
        per_winner = (1 - K * floor) * ONE / winners
        for k in range(1, K):
            groups[k].edge[i] = groups[k].edge[i] * per_winner + (k * floor * ONE + 0.5)


@inline
def share_between_two(arms: Records, groups: Records, floor: float, tracing: bool) -> None:
    """Probabilities ∝ score, but no lower than the floor. For a trace, they replace the scores."""
    for i in vectors():
        share = arms[0].score[i] / (arms[0].score[i] + arms[1].score[i])
        share = smaller(larger(share, floor), 1 - floor)
        groups[1].edge[i] = share * ONE + 0.5
        if tracing:
            arms[0].score[i], arms[1].score[i] = share, larger(1 - share, floor)


@inline
def share_burn_in(arms: Records, groups: Records, t: int, previous: Record) -> None:
    """Give equal chances to the arms that have yet to appear in this permuted block.

    The block has one place for each arm. The arm of the `previous` patient has just used its place.
    """
    K = len(groups)
    place = t % K
    for i in vectors():
        before = to_int(0)
        for k in range(K):
            group = groups[k]
            was_chosen = previous[i] >> FATE_BITS == k
            waiting = where(was_chosen, 0, group.waiting[i]) if place else to_int(1)
            group.waiting[i] = waiting
            group.edge[i] = before * (ONE / (K - place)) + 0.5
            arms[k].score[i] = waiting * (1 / (K - place))
            before += waiting
