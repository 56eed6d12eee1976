"""The posterior probability of equivalence, against numerical integration."""

import math

import numpy as np
import pytest
from numba import types
from scipy import stats

from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.lanes.compiling import kernel
from trialbandit.engine.lanes.vector import LANES, WIDTH, vectors
from trialbandit.engine.posterior.close_means import chance_of_all
from trialbandit.engine.posterior.close_rates import BETA, chance_within
from trialbandit.engine.posterior.summaries import SUMMARY

SIGNATURE = types.void(types.int64, types.int64, types.float64, types.float64[::1])
TAILS = np.geomspace(1e-10, 0.5, 20)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(60)


@kernel(SIGNATURE)
def of_rates(first, count, d, chances):
    for i in vectors(WIDTH):
        chances[i] = chance_within(first, count, i, d)


@kernel(SIGNATURE)
def of_means(first, count, d, chances):
    for i in vectors(WIDTH):
        chances[i] = chance_of_all(first, count, i, d)


def integrated(posteriors, d):
    """Over each arm's quantile u when it is the smallest, which leaves no density to blow up."""

    def others_within(u, k):
        x = posteriors[k].ppf(u)
        return math.prod(p.cdf(x + d) - p.cdf(x) for j, p in enumerate(posteriors) if j != k)

    marks = np.concatenate([p.ppf([*TAILS, *(1 - TAILS), 1]) for p in posteriors])
    total = 0
    for k, own in enumerate(posteriors):
        edges = np.unique([0, 1, *own.cdf([*marks, *(marks - d)]).round(12)])[:, None]
        half = (edges[1:] - edges[:-1]) / 2
        total += (others_within(edges[:-1] + half * (1 + NODES), k) * half * WEIGHTS).sum()
    return total


def computed(function, records, d):
    """The last record is out of play, and all lanes but the first are."""
    records["in_play"][:-1, 0], chances = 1, np.zeros(LANES)
    function(records.ctypes.data, len(records), d, chances)
    return chances[0]


@pytest.mark.parametrize(
    ("posteriors", "d"),
    [
        ([(1, 1), (1, 1)], 0.3),
        ([(31, 71), (36, 66)], 0.1),
        ([(0.5, 12.5), (0.5, 40.5)], 0.02),
        ([(0.1, 20.1), (0.2, 0.3)], 0.4),
        ([(2, 3), (30_000, 20_000)], 0.05),
        ([(1, 5001), (3, 5001)], 0.0005),
        ([(5, 50), (50, 5)], 0.8),
        ([(8, 9), (9, 8)], 0.001),
        ([(90, 211), (82, 219), (150, 470)], 0.07),
        ([(4, 2), (300, 90), (21, 9), (1, 1)], 0.25),
    ],
)
def test_success_probabilities(posteriors, d):
    a, b = np.array([*posteriors, (7, 900)], float).T[:, :, None]
    expected = integrated([stats.beta(*pair) for pair in posteriors], d)
    # Swapping successes and failures changes nothing.
    for records in (allocate(BETA, len(a), a=a, b=b), allocate(BETA, len(a), a=b, b=a)):
        assert computed(of_rates, records, d) == pytest.approx(expected, abs=2e-7)


def test_priors_that_are_two_spikes():
    """Each is 0 or 1 with even chances, so three agree a quarter of the time."""
    assert computed(of_rates, allocate(BETA, 4, a=1e-6, b=1e-6), 0.5) == pytest.approx(
        0.25, abs=1e-5
    )


@pytest.mark.parametrize(
    ("posteriors", "d"),
    [
        ([(0, 1), (0.5, 1)], 1),
        ([(0, 0.1), (0.1, 0.12), (0.25, 0.08)], 0.3),
        ([(0, 0.001), (0.2, 3), (0.3, 0.1)], 2),
        ([(0, 0.1), (9, 0.1), (0, 0.1)], 1),
        ([(0, 0.1), (0.1, 0.2), (0, 0.3), (0.4, 0.002)], 500),
    ],
)
def test_means(posteriors, d):
    mean, sd = np.array([*posteriors, (50, 1)], float).T[:, :, None]
    records = allocate(SUMMARY, len(mean), m=2, per_pair=0.5, mean=mean, variance=sd**2)
    expected = integrated([stats.norm(*pair) for pair in posteriors], d)
    assert computed(of_means, records, d) == pytest.approx(expected, abs=2e-7)
