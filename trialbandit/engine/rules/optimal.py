"""The Bayes-optimal rule for two arms, by backward induction (Berry and Fristedt, 1985).

With μ = a/N and V = 0 after n outcomes, Q_k = μ_k · (1 + V(a success on k)) + (1 − μ_k) · V(a
failure on k), and V = (1 − ε) · max Q + ε · min Q, where ε is the floor.

The policy has two bits for each state, one for each arm that may be chosen there. States are in
order of the outcomes m, then of the control's outcomes, its successes, and the other arm's.
"""

import math
from functools import partial

import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.lanes.addresses import look_up_ints
from trialbandit.engine.lanes.batch import Bytes, Record, Records, allocate, layout, record
from trialbandit.engine.lanes.compiling import inline, kernel
from trialbandit.engine.lanes.maths import larger, smaller
from trialbandit.engine.lanes.vector import WIDTH, to_int, to_real, vectors, where
from trialbandit.engine.rules.rule import LookupTable, Rule, rule_for, stage
from trialbandit.study.request.rules import DP

Reals = NDArray[np.float64]
Ints = NDArray[np.int32]
Prior = tuple[float, float]

_TIE = 1e-13
_STATES_PER_WORD = 16
# Choices are packed into words once there are this many.
_WAITING = 1024
_POLICY = layout(address="i8")


@stage
def _score(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """An arm has the weight 1 if the policy may choose it."""
    control, other = arms[0], arms[1]
    for i in vectors():
        n0, n1 = control.s[i] + control.f[i], other.s[i] + other.f[i]
        m, k = to_real(n0 + n1), to_real(n0)
        before = m * (m + 1) * (m + 2) * (m + 3) + 4 * k * (k + 1) * (3 * m + 5 - 2 * k)
        place = to_int(before * (1 / 24) + 0.5) + control.s[i] * (n1 + 1) + other.s[i]
        bits = look_up_ints(record(state, _POLICY).address, place >> 4) >> ((place & 15) << 1)
        control.score[i], other.score[i] = bits & 1, (bits >> 1) & 1


def _states(n: int) -> int:
    """Those with fewer than n outcomes."""
    return math.comb(n + 3, 4)


def policy(n: int, priors: list[Prior], floor: float, cancellation: Cancellation) -> Ints:
    # Rows are worked on in whole vectors, so the last may run over.
    later, values = np.zeros((2, math.comb(n + 3, 3) + 2 * WIDTH))
    choices, means = np.empty(_WAITING + n + 3 * WIDTH, np.int32), np.empty(n + 2 * WIDTH)
    words = np.zeros(_states(n) // _STATES_PER_WORD + 1, np.int32)
    parameters = np.array(priors, np.float64).ravel()
    for m in range(n - 1, -1, -1):
        cancellation.check()
        _induce(later, values, choices, means, words, parameters, floor, m, _states(m))
        later, values = values, later
    return words


@inline
def _pack(choices: Ints, count: int, words: Ints, word: int) -> tuple[int, int]:
    """Add choices to the words. Gives the word, and the place in it, for the next choice."""
    choices[count : count + _STATES_PER_WORD] = 0
    full = count // _STATES_PER_WORD
    for number in range(full + 1):
        states, bits = choices[number * _STATES_PER_WORD :], np.int32(0)
        for state in range(_STATES_PER_WORD):
            bits |= states[state] << 2 * state
        words[word + number] |= bits
    choices[:_STATES_PER_WORD] = 0
    return word + full, count % _STATES_PER_WORD


_REALS, _INTS = types.float64[::1], types.int32[::1]


@kernel(types.void(_REALS, _REALS, _INTS, _REALS, _INTS, _REALS, types.float64, *[types.int64] * 2))
def _induce(
    later: Reals,
    values: Reals,
    choices: Ints,
    means: Reals,
    words: Ints,
    priors: Reals,
    floor: float,
    m: int,
    first_state: int,
) -> None:
    """The values and the policy after m outcomes, from the values after one more."""
    place = later_start = 0
    word, waiting = first_state >> 4, first_state & 15
    choices[:waiting] = 0
    for n0 in range(m + 1):
        row = m - n0 + 1
        for s1 in range(row + WIDTH):
            means[s1] = (priors[2] + s1) / (priors[2] + priors[3] + (row - 1))
        # After one more outcome: on the other arm, and on the control.
        on_other, on_control = later_start, later_start + (n0 + 1) * (row + 1)
        for s0 in range(n0 + 1):
            mean0 = (priors[0] + s0) / (priors[0] + priors[1] + n0)
            lost0, won0 = later[on_control + s0 * row :], later[on_control + (s0 + 1) * row :]
            lost1, here = later[on_other + s0 * (row + 1) :], values[place:]
            won1, chosen = lost1[1:], choices[waiting:]
            for i in vectors(row):
                Q0 = mean0 + mean0 * won0[i] + (1 - mean0) * lost0[i]
                Q1 = means[i] + means[i] * won1[i] + (1 - means[i]) * lost1[i]
                high, low = larger(Q0, Q1), smaller(Q0, Q1)
                here[i] = (1 - floor) * high + floor * low
                chosen[i] = where(high - low <= _TIE * (high + low), 3, where(Q0 > Q1, 1, 2))
            place, waiting = place + row, waiting + row
            if waiting > _WAITING or place == (m + 1) * (m + 2) * (m + 3) // 6:
                word, waiting = _pack(choices, waiting, words, word)
        later_start = on_control


@rule_for.register
def _(design: DP, arms: int, n: int) -> Rule:
    settings = n, design.priors(arms), design.floor(arms)
    size = _states(n) // _STATES_PER_WORD * 4
    table = LookupTable(
        "optimal", repr(settings), partial(policy, *settings), _states(n) * 4e-9, size
    )
    return Rule(
        "probability",
        _score,
        score_nanoseconds=4,
        state=lambda tables: allocate(_POLICY, address=tables[0].ctypes.data),
        tables=(table,),
    )
