import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from tests.support.studies import in_random_order, one_cell
from trialbandit import simulate
from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning import chunks
from trialbandit.engine.planning.chunks import count_patients, plan_chunks
from trialbandit.engine.trial.replicate import replicate
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

STUDY = {
    "scenarios": ["S7", "S8", {"success": [0.1, 0.2], "n": 82}],
    "designs": ["FR", "TTS"],
    "missingness": {"sweep": [0, 0.2], "arms": "each"},
    "analysis": {"calibrate": True, "null_success": [0.2, 0.6]},
    "seed": 3,
}


@pytest.mark.parametrize("replications", [400, 10_000, 1_234_567, 10**8])
def test_chunks_cover_the_work_once_in_even_parts(replications):
    grid = read_study(STUDY | {"replications": replications}, Limits())
    planned = plan_chunks(grid).chunks
    assert all(first.stop == second.start for first, second in pairwise(planned))
    assert sum(count_patients(grid, chunk) for chunk in planned) == grid.patients
    assert all(0.49 < chunk.seconds < 0.76 for chunk in planned[:-1])


def test_slow_gittins_tables_are_not_heaped_into_one_chunk():
    designs = [{"rule": "GI", "discount": 0.999, "prior": [1, b]} for b in (1, 2, 3)]
    grid = read_study({"scenarios": ["S1", "S2"], "designs": designs}, Limits())
    planned = plan_chunks(grid).chunks
    # The second scenario expects to find the tables, but any of them may have been evicted.
    assert [chunk.seconds > 1 for chunk in planned] == [True] * 3 + [False] * 3


def test_tables_that_the_cache_cannot_keep_are_charged_each_time(monkeypatch):
    designs = [{"rule": "GI", "discount": 0.999, "prior": [1, b]} for b in (1, 2, 3)]
    grid = read_study({"scenarios": ["S1", "S2"], "designs": designs}, Limits())
    monkeypatch.setattr(chunks, "MAX_BYTES", 1000)
    assert [chunk.seconds > 1 for chunk in plan_chunks(grid).chunks] == [True] * 6


def estimate(success, n, design, replications=10_000):
    scenario = {"success": success, "n": n}
    study = {"scenarios": scenario, "designs": design, "replications": replications}
    return plan_chunks(read_study(study, Limits())).seconds


@pytest.mark.parametrize(("arms", "block"), [(3, 1), (8, 50)])
def test_thompson_is_expected_to_be_slow_where_a_protected_control_is_far_ahead(arms, block):
    design = {"rule": "RTS", "control_share": "sqrt", "block": block}
    ahead, behind = ([control] + [0.4] * (arms - 1) for control in (0.9, 0.3))
    assert estimate(ahead, 2000, design) > 4 * estimate(behind, 2000, design)


def test_bounds_that_must_be_spent_are_part_of_the_estimate():
    spent, written = (
        {"rule": "FR", "stopping": {"looks": {"every": 1}, "efficacy": efficacy}}
        for efficacy in ({"spending": "pocock"}, {"z": 3})
    )
    assert estimate([0.3, 0.5], 1000, spent, 100) > 10 * estimate([0.3, 0.5], 1000, written, 100)


@pytest.mark.parametrize("seed", range(3))
def test_chunks_may_arrive_in_any_order(monkeypatch, seed):
    study = STUDY | {"replications": 700}
    expected = simulate(study).items
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", 0.001 * 3**seed)
    grid = read_study(study, Limits())
    cells, stored, _ = in_random_order(grid, seed)
    assert cells == expected
    assert all(grid.cell_index(run) is None for run in stored)


def test_summaries_agree_with_numpy():
    grid = read_study(
        {"scenarios": "S8", "designs": "CB", "replications": 1000, "seed": 1}, Limits()
    )
    patients = replicate(grid.trial(0), 1, 0, 1000, Cancellation()).allocated[1]
    ours, shares = simulate(grid.study).items[0].metrics.p_star, patients / 82
    assert (ours.mean, ours.sd) == pytest.approx((shares.mean(), shares.std(ddof=1)), rel=1e-12)
    assert ours.mcse == pytest.approx(ours.sd / 1000**0.5)
    assert ours.histogram == np.bincount(np.minimum(19, 20 * patients // 82), minlength=20).tolist()
    ranks = {"0.025": 25, "0.25": 250, "0.5": 500, "0.75": 750, "0.975": 975}
    assert ours.quantiles == {level: np.sort(shares)[rank - 1] for level, rank in ranks.items()}


def test_memory_does_not_grow_with_replications():
    def peak(replications):
        tracemalloc.start()
        simulate({"scenarios": "S8", "designs": "FR", "replications": replications}, workers=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    one_cell("S8", "FR")
    assert peak(2_000_000) < 1.2 * peak(50_000)
