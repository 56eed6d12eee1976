import numba
import numpy as np
import pytest
from scipy import special

from trialbandit.engine.lanes import maths
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.lanes.generator import GENERATOR, next_word
from trialbandit.engine.lanes.vector import LANES, to_real, vectors


@numba.njit
def words(generator, out):
    for row in out:
        for i in vectors():
            row[i] = next_word(generator, i)


def test_each_lane_is_numpys_sfc64():
    theirs = [np.random.SFC64(seed) for seed in range(LANES)]
    a, b, c, counter = np.array([g.state["state"]["state"] for g in theirs]).view(np.int64).T
    ours = np.empty((50, LANES), np.int64)
    words(allocate(GENERATOR, a=a, b=b, c=c, counter=counter[0])[0], ours)
    assert np.array_equal(ours.T.view(np.uint64), [g.random_raw(50) for g in theirs])


def apply(function, values):
    @numba.njit
    def run(values, out):
        for i in vectors(len(values)):
            out[i] = function(values[i])

    out = np.empty_like(values)
    run(values, out)
    return out


def test_log_and_exp_are_accurate_to_the_last_digits():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 2048), np.linspace(0.5, 2, 2048)])
    assert apply(maths.log, x) == pytest.approx(np.log(x), rel=1e-15, abs=0)
    x = np.linspace(-700, 700, 4096)
    assert apply(maths.exp, x) == pytest.approx(np.exp(x), rel=1e-15, abs=0)


def test_log_beta():
    """B(a, 1) = 1/a exactly, where a difference of log-gammas would lose most of its digits."""
    log_beta = maths.log_beta
    x = np.geomspace(1e-6, 1e7, 4096)
    with_one = apply(numba.njit(lambda a: log_beta(a, to_real(1))), x)
    assert with_one == pytest.approx(-np.log(x), abs=1e-13, rel=0)
    with_itself = apply(numba.njit(lambda a: log_beta(a, a)), x)
    assert with_itself == pytest.approx(special.betaln(x, x), rel=1e-13, abs=1e-13)


def test_kernels_are_vector_code():
    @numba.njit
    def halve(values):
        for i in vectors():
            values[i] = values[i] / 3

    halve(np.ones(LANES))
    assert "<16 x double>" in halve.inspect_llvm(halve.signatures[0])
