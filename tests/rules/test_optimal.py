"""DP's policy, followed exactly, against the values in the README of PeterJacko/BinaryBandit."""

import numpy as np
import pytest

from trialbandit.cancelling import Cancellation
from trialbandit.engine.rules.optimal import policy


def chance_of_each_ending(n, success):
    """By the control's successes and failures, and the other arm's successes."""
    words = policy(n, [(1, 1), (1, 1)], 0, Cancellation())
    choices = (words[:, None] >> np.arange(0, 32, 2)).ravel() & 3
    chance, first = np.ones((1, 1, 1)), 0
    for m in range(n):
        states = np.indices(chance.shape)
        s0, f0, s1 = states[:, states.sum(axis=0) <= m]
        # The policy's states are in order of the control's outcomes, then of s0, then of s1.
        order = np.lexsort((s1, s0, s0 + f0))
        s0, f0, s1, bits = s0[order], f0[order], s1[order], choices[first : first + len(order)]
        on_other = (bits >> 1) / ((bits >> 1) + (bits & 1))
        control, other = chance[s0, f0, s1] * (1 - on_other), chance[s0, f0, s1] * on_other
        chance, first = np.zeros((m + 2,) * 3), first + len(order)
        chance[s0 + 1, f0, s1] += control * success[0]
        chance[s0, f0 + 1, s1] += control * (1 - success[0])
        chance[s0, f0, s1 + 1] += other * success[1]
        chance[s0, f0, s1] += other * (1 - success[1])
    return chance


def test_the_successes_have_the_published_mean_and_variance():
    chance = chance_of_each_ending(60, (0.3, 0.5))
    s0, _, s1 = np.indices(chance.shape)
    mean = (chance * (s0 + s1)).sum()
    variance = (chance * (s0 + s1 - mean) ** 2).sum()
    assert (mean, variance) == pytest.approx((27.667781619675, 23.650456467947), abs=1e-11)
