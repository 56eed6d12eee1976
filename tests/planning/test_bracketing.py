"""The check of a search's answer, on curves that are known exactly."""

import pytest

from trialbandit.engine.planning.bracketing import Bracket, Found, Sizes
from trialbandit.engine.planning.search import Point
from trialbandit.study.request.search import FURTHER_TRIES

RUNS, TARGET = 10_000, 0.8


def checked(curve, fitted, tried=(), largest=1000, step=1):
    """What is found, and the further sizes that this took."""
    further = []

    def point(n):
        return Point(n, RUNS, curve(n), (curve(n) * (1 - curve(n)) / RUNS) ** 0.5)

    def measure(sizes, runs, share):
        further.extend(sizes)
        yield
        return [point(n) for n in sizes]

    def course():
        points = map(point, [*tried, fitted.n])
        yield (yield from Bracket(TARGET, sizes, points, RUNS, measure).check(fitted))

    sizes = Sizes(2, largest, step)
    return list(course())[-1], further


def step_at(size):
    return lambda n: 0.9 if n >= size else 0.5


def test_an_answer_that_the_sizes_tried_bear_out_costs_nothing_more():
    fitted = Found(200, (197, 203))
    assert checked(lambda n: n / 250, fitted, [180, 195, 205, 220]) == (fitted, [])


@pytest.mark.parametrize("start", [2, 100, 170, 1000])
@pytest.mark.parametrize(("step", "first"), [(1, 146), (2, 146), (20, 160), (1000, 1000)])
def test_a_step_is_found_from_either_side(start, step, first):
    n = Sizes(2, 1000, step).at_least(start)
    found, further = checked(step_at(146), Found(n, (n, n)), step=step)
    assert found == Found(first, (first, first))
    assert all(size % step == 0 for size in further)


@pytest.mark.parametrize(("start", "size"), [(2, 9 * 10**8), (10**9, 3)])
def test_the_tries_allowed_cross_the_widest_range(start, size):
    found, further = checked(step_at(size), Found(start, (start, start)), largest=10**9)
    assert size <= found.n <= 1.005 * size
    assert len(further) < FURTHER_TRIES


def test_a_right_size_is_kept_when_its_interval_is_far_too_wide():
    found, _ = checked(step_at(146), Found(148, (20, 900)), [100, 143, 200])
    assert found == Found(148, (146, 148))


def test_the_interval_reaches_past_a_later_trough():
    found, _ = checked(
        lambda n: 0.9 if 100 <= n < 130 or n >= 150 else 0.5, Found(100, (98, 102)), [97, 140]
    )
    assert (found.n, found.interval) == (100, pytest.approx((100, 150), rel=0.03))


def test_a_tooth_below_the_largest_size_reaches_the_target():
    found, _ = checked(lambda n: 0.9 if 300 <= n < 350 else 0.5, Found(380, None), [320], 380)
    assert found == Found(300, (300, 380))


def test_power_that_only_tiny_trials_have_does_not():
    found, _ = checked(lambda n: 0.9 if n < 20 else 0.5, Found(380, None), [10], 380)
    assert found == Found(380, None)
