import numpy as np
import pytest

from tests.support.reference import gittins_index
from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.rules.gittins_table import gittins_table, table_levels, tables_for

KNOWN = {
    0.99: {(1, 1): 0.8699, (2, 1): 0.9102, (1, 2): 0.7005, (6, 6): 0.6504, (50, 50): 0.5279},
    0.9: {(1, 1): 0.7029, (2, 1): 0.8001, (2, 2): 0.6346, (10, 2): 0.8695},
}


def index(table, s, f):
    return table[(s + f) * (s + f + 1) // 2 + s]


@pytest.mark.parametrize("discount", KNOWN)
def test_known_values(discount):
    table = gittins_table(discount, (1, 1), 100, Cancellation())
    for (a, b), value in KNOWN[discount].items():
        assert index(table, a - 1, b - 1) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(
    ("discount", "prior"),
    [(0, (1, 1)), (0.5, (0.01, 0.01)), (0.95, (0.5, 2.5)), (0.9, (3e4, 1e5)), (0.98, (1, 1))],
)
def test_any_discount_and_prior_to_the_edge_of_the_table(discount, prior):
    table = gittins_table(discount, prior, 300, Cancellation())
    for s, f in [(0, 0), (3, 9), (0, 299), (299, 0), (140, 159)]:
        exact = gittins_index(prior[0] + s, prior[1] + f, discount)
        assert index(table, s, f) == pytest.approx(exact, abs=1e-4)


def test_a_success_raises_the_index_and_a_failure_lowers_it():
    table = gittins_table(0.99, (1, 1), 256, Cancellation())
    s, f = np.nonzero(np.add.outer(np.arange(255), np.arange(255)) < 255)
    assert np.all(index(table, s + 1, f) > index(table, s, f))
    assert np.all(index(table, s, f + 1) < index(table, s, f))


def test_a_table_covers_its_trial_without_much_to_spare():
    assert all(n <= table_levels(n) <= max(256, 1.25 * n) for n in range(1, 6000))


def test_a_table_belongs_to_one_prior_whatever_the_arms_order():
    first, second = (1.0, 1.0), (2.0, 1.0)
    tables = tables_for(0.9, [first, second, first], 100) + tables_for(0.9, [second, first], 120)
    assert len(set(tables)) == 2


def test_building_a_table_can_be_cancelled():
    cancellation = Cancellation()
    cancellation.request()
    with pytest.raises(Cancelled):
        gittins_table(0.5, (1, 1), 10, cancellation)
