import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialbandit.engine.trial.tally import SLAB, Histogram, Moments, Tally


def tally(reals, counts):
    moments = {"real": Moments.of_reals(np.array(reals)), "n": Moments.of_counts(np.int32(counts))}
    return Tally(len(reals), moments, {"n": Histogram.of(np.array(counts))})


@given(st.lists(st.tuples(st.floats(-4, 4), st.integers(0, 100_000)), min_size=2), st.data())
def test_any_split_merges_to_the_whole_and_survives_storage(rows, data):
    cut = data.draw(st.integers(1, len(rows) - 1))
    first, second, whole = (tally(*zip(*r, strict=True)) for r in (rows[:cut], rows[cut:], rows))
    assert second.merged(Tally.from_bytes(first.to_bytes())).to_bytes() == whole.to_bytes()
    for name, values in zip(("real", "n"), zip(*rows, strict=True), strict=True):
        assert whole.moments[name].mean == pytest.approx(statistics.mean(values), abs=1e-13)
        sd = statistics.stdev(values)
        assert whole.moments[name].sd == pytest.approx(sd, abs=1e-13, rel=2**-51)


@pytest.mark.parametrize(("value", "bound"), [(4.0, 4), (-4.0, 4), (99_999.5, 100_000), (1.0, 1)])
def test_a_full_slab_of_extremes_does_not_overflow(value, bound):
    moments = Moments.of_reals(np.full(SLAB, value), bound)
    assert (moments.mean, moments.sd) == (value, 0)


@pytest.mark.parametrize(
    "moments",
    [
        lambda: Moments.of_errors(np.array([0.5, 2.6]), 0.5),
        lambda: Moments.of_reals(np.array([-4.1])),
        lambda: Moments.of_reals(np.array([np.inf]), bound=100),
        lambda: Moments.of_reals(np.ones(SLAB + 1)),
    ],
)
def test_what_could_overflow_is_refused(moments):
    with pytest.raises(OverflowError):
        moments()


def test_the_largest_errors_of_a_difference_are_summed():
    errors, squares = Moments.of_errors(np.full(SLAB, -1.0), 1.0)
    assert (errors.mean, squares.mean, squares.sd) == (-2, 4, 0)


def test_undefined_values_are_left_out():
    moments = Moments.of_reals(np.array([np.nan, 0.5, np.nan]))
    assert (moments.n, moments.mean, moments.sd) == (1, 0.5, None)
