import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import delete, select, update

from tests.support.queueing import STUDY, cells, change, count, drain, finish, state, submit
from tests.support.studies import IN_ROUNDS, SMALL, as_json
from trialbandit import ENGINE_VERSION
from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning import chunks
from trialbandit.store import counters, jobs, tables
from trialbandit.store.queue import Queue
from trialbandit.store.upgrading import adopt_stranded_jobs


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
    assert (state(database, job).engine_version, cells(database, job)) == (
        int(ENGINE_VERSION),
        as_json(STUDY),
    )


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
        connection.execute(
            update(tables.chunks).where(tables.chunks.c.lease == lease.token).values(leased_until=1)
        )
    database.failed_at = time.monotonic()
    assert queue.claim().chunk != lease.chunk
    assert queue.renew(lease)


def test_a_stranded_job_that_cannot_be_read_fails_with_the_cause(database):
    job = submit(database)
    change(database, tables.jobs, engine_version=0)
    change(database, tables.requests, study="{}")
    adopt_stranded_jobs(database, 15)
    assert "cannot run" in state(database, job).error


@pytest.mark.parametrize("study", IN_ROUNDS.values(), ids=IN_ROUNDS)
def test_progress_rises_with_every_commit_of_every_round(database, settings, monkeypatch, study):
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", 0.002)
    woken = []
    queue, job, progress = (
        Queue(database, settings, woken.append),
        submit(database, study=study),
        [0],
    )
    while lease := queue.claim():
        finish(queue, lease)
        progress.append(state(database, job).work_done / job.work_total)
    assert progress == sorted(progress)
    assert progress[-1] == pytest.approx(1)
    assert woken


def damage_a_tally(connection):
    data = connection.scalar(select(tables.tallies.c.data))
    connection.execute(update(tables.tallies).values(data=data[:99] + bytes(4) + data[103:]))


@pytest.mark.parametrize(
    "damage",
    [
        damage_a_tally,
        lambda connection: connection.execute(delete(tables.tallies)),
        lambda connection: connection.execute(delete(tables.chunks)),
        lambda connection: connection.execute(update(tables.chunks).values(runs="[")),
    ],
    ids=["a tally is damaged", "a tally is lost", "chunks are lost", "a chunk is damaged"],
)
def test_damaged_work_fails_its_job_with_the_cause_and_no_other(database, queue, damage):
    job = submit(database)
    finish(queue, queue.claim())
    with database.write() as connection:
        damage(connection)
    other = submit(database, study=SMALL)
    while lease := queue.claim():
        finish(queue, lease)
    assert "found damaged" in state(database, job).error
    assert all(cell in as_json(STUDY) for cell in cells(database, job))
    assert state(database, other).status == "succeeded"
