import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select, update

from tests.support.studies import SMALL, as_json
from trialbandit.cancelling import Cancellation
from trialbandit.planning import chunks
from trialbandit.reading.validating import read_study
from trialbandit.request.limits import Limits
from trialbandit.store import counters, jobs, results, tables
from trialbandit.store.queue import Queue
from trialbandit.store.upgrading import adopt_stranded_jobs

STUDY = SMALL | {"replications": 600, "analysis": {"calibrate": True}}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", 0.0004)


@pytest.fixture
def queue(database, settings):
    return Queue(database, settings)


def submit(database, owner="ann", study=STUDY, key=None, limit=100):
    grid = read_study(study, Limits())
    return jobs.submit(database, owner, grid.study, grid, key, limit)[0].row


def state(database, job):
    return jobs.find(database, job.owner, job.id).row


def finish(queue, lease):
    grid = jobs.load_grid(queue.database, lease.job)
    return queue.commit(lease, grid, chunks.run_chunk(grid, lease.chunk, Cancellation()), 0.2)


def drain(queue):
    while lease := queue.claim():
        assert finish(queue, lease)


def cells(database, job):
    return [json.loads(body) for body in results.stream(database, results.Selection(job.number))]


def change(database, table, **values):
    with database.write() as connection:
        connection.execute(update(table).values(values))


def count(database, table):
    with database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_simultaneous_commits_end_the_job_with_the_librarys_numbers(database, queue):
    job = submit(database)
    leases = list(iter(queue.claim, None))
    assert len({lease.chunk for lease in leases}) == len(leases) > 4
    grid, together = jobs.load_grid(database, job.number), threading.Barrier(len(leases))

    def commit(lease):
        tallies = chunks.run_chunk(grid, lease.chunk, Cancellation())
        together.wait()
        return queue.commit(lease, grid, tallies, 0.2)

    with ThreadPoolExecutor(len(leases)) as pool:
        assert all(pool.map(commit, leases))
    assert state(database, job).status == "succeeded"
    assert cells(database, job) == as_json(STUDY)
    assert count(database, tables.chunks) == count(database, tables.tallies) == 0
    assert counters.snapshot(database).totals[counters.PATIENTS] == grid.patients


def test_only_the_current_attempt_counts_and_only_once(database, queue):
    job = submit(database)
    stale = queue.claim()
    change(database, tables.chunks, leased_until=1)
    fresh = queue.claim()
    assert (fresh.chunk, fresh.attempt) == (stale.chunk, 2)
    assert (queue.renew(stale), finish(queue, stale)) == (False, False)
    queue.hand_back(stale)
    queue.fail(stale, "nothing")
    assert (queue.renew(fresh), finish(queue, fresh), finish(queue, fresh)) == (True, True, False)
    drain(queue)
    assert cells(database, job) == as_json(STUDY)
    assert counters.snapshot(database).totals[counters.RETRIES] == 1


def test_lapsed_leases_use_up_attempts_but_handing_back_does_not(database, queue):
    job = submit(database)
    for _ in range(10):
        queue.hand_back(queue.claim())
    for attempt in (1, 2, 3):
        assert queue.claim().attempt == attempt
        change(database, tables.chunks, leased_until=1)
    assert queue.claim() is None
    assert state(database, job).status == "failed"
    assert "3 times" in state(database, job).error


def test_turns_go_round_owners_and_then_their_jobs(database, queue):
    first, second, third, other = (submit(database, o).number for o in ["ann"] * 3 + ["bob"])
    order = [queue.claim().job for _ in range(8)]
    assert order == [first, other, second, other, third, other, first, other]


def test_cancelling_ends_the_leases_and_keeps_finished_cells(database, queue):
    job = submit(database)
    while not state(database, job).cells_done:
        finish(queue, queue.claim())
    lease = queue.claim()
    jobs.cancel(database, "ann", job.id)
    assert (queue.renew(lease), finish(queue, lease), queue.claim()) == (False, False, None)
    assert state(database, job).status == "cancelled"
    assert cells(database, job) == as_json(STUDY)[:1]


def test_an_older_versions_job_starts_again(database, queue):
    job = submit(database)
    while not state(database, job).cells_done:
        finish(queue, queue.claim())
    old = queue.claim()
    change(database, tables.jobs, engine_version=0)
    change(database, tables.cells, body="{}")
    assert queue.claim() is None
    adopt_stranded_jobs(database, 15)
    assert not finish(queue, old)
    drain(queue)
    assert (state(database, job).engine_version, cells(database, job)) == (2, as_json(STUDY))


def test_a_later_versions_job_is_left_alone_until_it_is_abandoned(database, queue):
    submit(database)
    change(database, tables.jobs, engine_version=99)
    adopt_stranded_jobs(database, 15)
    assert queue.claim() is None
    change(database, tables.jobs, created_at=1)
    adopt_stranded_jobs(database, 15)
    assert queue.claim() is not None


def test_the_limit_on_unfinished_jobs_holds_under_a_rush(database):
    def accepted(_):
        try:
            return bool(submit(database, limit=3))
        except jobs.TooManyJobs:
            return False

    with ThreadPoolExecutor(10) as pool:
        assert sum(pool.map(accepted, range(10))) == 3
    assert submit(database, "bob", limit=3)


def test_only_jobs_that_ended_long_ago_expire_and_they_leave_nothing(database, queue):
    old = submit(database)
    drain(queue)
    assert jobs.expire(database, days=1) == []
    change(database, tables.jobs, finished_at=1)
    waiting = submit(database)
    assert jobs.expire(database, days=1) == [old.id]
    assert state(database, waiting).status == "queued"
    assert (count(database, tables.cells), count(database, tables.requests)) == (0, 1)


def test_after_an_outage_workers_get_time_to_renew_their_leases(database, queue):
    submit(database)
    lease = queue.claim()
    with database.write() as connection:
        connection.execute(update(tables.chunks).where(lease.is_current).values(leased_until=1))
    database.failed_at = time.monotonic()
    assert queue.claim().chunk != lease.chunk
    assert queue.renew(lease)


def test_a_stranded_job_that_cannot_be_read_fails_with_the_cause(database):
    job = submit(database)
    change(database, tables.jobs, engine_version=0)
    change(database, tables.requests, study="{}")
    adopt_stranded_jobs(database, 15)
    assert "cannot run" in state(database, job).error
