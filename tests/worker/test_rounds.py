"""Jobs whose later runs depend on their earlier ones give `simulate`'s numbers."""

import operator

import pytest

from tests.support.processes import POISONED
from tests.support.servers import until
from tests.support.studies import IN_ROUNDS, as_json


def follow(api, job):
    """A job's cells, once its progress has been seen to go only forward."""
    seen = []

    def ended():
        state = api.job(job)
        seen.append(state["progress"])
        return state["finished_at"]

    until(ended, "the job to end", seconds=300)
    for measure in ("fraction", "cells_done"):
        values = [progress[measure] for progress in seen]
        assert values == sorted(values)
    return api.cells(job)


@pytest.mark.parametrize("mode", ["deployment", "distributed"], ids=["sqlite", "postgres"])
def test_on_one_worker_that_is_killed_between_rounds_and_then_on_two(request, mode):
    deployment = request.getfixturevalue(mode)
    deployment.settings["TEST_CHUNK_SECONDS"] = 0.002
    expected = [as_json(study) for study in IN_ROUNDS.values()]

    def add_worker():
        if mode == "distributed":
            return deployment.worker(command=POISONED)
        return deployment.serve("--workers", "1", command=POISONED)

    def cells(name):
        return [follow(api, api.submit(study | {"name": name})) for study in IN_ROUNDS.values()]

    first = add_worker()
    api = deployment.serve(command=POISONED) if mode == "distributed" else first
    assert cells("dies between rounds") == expected
    assert len(list(deployment.folder.glob("*.died"))) == len(IN_ROUNDS)
    second = add_worker()

    def chunks_done():
        return [worker.log.count(" done after") for worker in (first, second)]

    def both_took_part():
        before = chunks_done()
        assert cells("on two") == expected
        return all(map(operator.gt, chunks_done(), before))

    until(both_took_part, "both workers to take part")
