"""Cells that take several rounds: calibrated designs with looks, and searches for n."""

import pytest

from tests.support.studies import in_random_order
from trialbandit import simulate
from trialbandit.engine.planning import chunks
from trialbandit.engine.planning.chunks import count_patients, plan_chunks
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

LOOKS = {"looks": [0.5], "efficacy": {"spending": "pocock"}, "futility": {"z": [0, None]}}
# Shared nulls, designs that wait for them beside designs that do not, and a search in between.
MIXED = {
    "scenarios": [
        {"success": [0.3, 0.6], "n": [40, 60]},
        {"success": [0.3, 0.7], "n": {"power": 0.8}},
        {"success": [0.3, 0.5], "n": 60},
    ],
    "designs": [{"rule": "UCB", "stopping": LOOKS}, "FR", {"rule": "FR", "stopping": LOOKS}],
    "missingness": {"sweep": [0, 0.2]},
    "analysis": {"calibrate": True, "null_success": [0.2, 0.5], "alpha": 0.05},
    "replications": 600,
    "seed": 5,
}


@pytest.fixture(scope="module")
def expected():
    return simulate(MIXED).items


@pytest.mark.parametrize("seconds", [1e-4, 0.003, 0.02, 0.5])
def test_neither_the_chunks_nor_their_order_shows(monkeypatch, expected, seconds):
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", seconds)
    grid = read_study(MIXED, Limits())
    cells, stored, done = in_random_order(grid, seed=1)
    assert cells == expected
    assert all(grid.cell_index(run) is None for run in stored)
    # The start is a stored chunk's key.
    assert len({chunk.start for chunk in done}) == len(done)
    assert sum(chunk.seconds for chunk in done) == pytest.approx(plan_chunks(grid).seconds)
    assert sum(count_patients(grid, chunk) for chunk in done) <= grid.patients


def test_a_cell_does_not_depend_on_the_rest_of_the_grid(expected):
    for cell in (expected[1], expected[13], expected[-1]):
        scenario = cell.scenario.model_dump() | ({"n": {"power": 0.8}} if cell.search else {})
        alone = {"scenarios": scenario, "designs": cell.design, "missingness": 0.2}
        [found] = simulate(MIXED | alone).items
        assert found.model_dump(exclude={"index"}) == cell.model_dump(exclude={"index"})


def test_the_calibrated_value_written_down_gives_the_same_trials(expected):
    cell = expected[0]
    analysis = {"alpha": 0.05, "critical_value": cell.analysis.critical_value}
    again = simulate(MIXED | {"scenarios": cell.scenario.model_dump(), "analysis": analysis}).items[
        0
    ]
    assert (again.looks, again.metrics.sample_size) == (cell.looks, cell.metrics.sample_size)
    assert again.metrics.power.mean == cell.metrics.power.mean
    assert again.metrics.power.mcse < cell.metrics.power.mcse


def test_progress_only_rises_and_ends_at_one():
    seen = []
    simulate(MIXED, on_progress=seen.append)
    assert (seen == sorted(seen), seen[-1]) == (True, 1)
