"""On Postgres, commits of one job overlap, and whatever ends the job waits for them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest
from sqlalchemy import text

from tests.support.queueing import cells, change, count, drain, finish, state, submit
from tests.support.servers import until
from tests.support.studies import IN_ROUNDS, SMALL, as_json
from trialbandit.store import jobs, tables
from trialbandit.store import queue as committing
from trialbandit.store.upgrading import adopt_stranded_jobs

pytestmark = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)


@pytest.fixture
def settings(settings):
    """A transaction that is held open keeps its locks as long as a lease."""
    return settings.model_copy(update={"lease_seconds": 600})


@pytest.fixture
def half_a_commit(queue, monkeypatch):
    """Holds a commit that has deleted its chunk and merged, and has not touched the job's row."""
    add_chunks, reached, go_on = committing.add_chunks, threading.Event(), threading.Event()

    def pause(*arguments):
        if not reached.is_set():
            reached.set()
            go_on.wait(120)
        add_chunks(*arguments)

    @contextmanager
    def holding():
        monkeypatch.setattr(committing, "add_chunks", pause)
        with ThreadPoolExecutor(2) as pool:
            commit = pool.submit(finish, queue, queue.claim())
            try:
                assert reached.wait(120)
                yield pool
            finally:
                go_on.set()
            assert commit.result()

    return holding


def until_somebody_waits(database):
    waiting = text(
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND wait_event_type = 'Lock'"
    )
    with database.read() as connection:
        until(lambda: connection.scalar(waiting), "a wait for a lock")


def test_another_cell_is_claimed_and_stored_meanwhile(database, queue, half_a_commit):
    job = submit(database, study=SMALL | {"replications": 1})
    with half_a_commit():
        assert finish(queue, queue.claim())
        assert (state(database, job).status, state(database, job).cells_done) == ("running", 1)
    assert state(database, job).status == "succeeded"


def test_a_commit_to_the_same_tally_waits(database, queue, half_a_commit):
    job = submit(database, study=SMALL)
    with half_a_commit() as pool:
        second = pool.submit(finish, queue, queue.claim())
        until_somebody_waits(database)
    assert second.result()
    drain(queue)
    assert cells(database, job) == as_json(SMALL)


def cancel(database, job):
    jobs.cancel(database, job.owner, job.id)


def remove(database, job):
    jobs.remove(database, job.owner, job.id)


def expire(database, job):
    change(database, tables.jobs, finished_at=1)
    jobs.expire(database, days=1)


def restart(database, job):
    with database.write() as connection:
        connection.execute(text(f"UPDATE jobs SET engine_version = 0 WHERE number = {job.number}"))
    adopt_stranded_jobs(database, 15)


@pytest.mark.parametrize("act", [cancel, remove, expire, restart])
def test_ending_a_job_waits_and_leaves_nothing_of_the_commit(database, half_a_commit, act):
    job = submit(database)
    planned = count(database, tables.chunks)
    with half_a_commit() as pool:
        acting = pool.submit(act, database, job)
        until_somebody_waits(database)
    acting.result()
    assert count(database, tables.tallies) == 0
    assert count(database, tables.chunks) == (planned if act is restart else 0)


def test_a_crowd_of_workers_meets_no_deadlock_and_misses_no_round(database, queue):
    looks = IN_ROUNDS["calibrated looks"] | {"replications": 500}
    # Both scenarios wait for the same nulls.
    looks["scenarios"] = [looks["scenarios"] | {"success": [0.3, p]} for p in (0.3, 0.5)]
    submitted = [submit(database, f"owner {place}", looks) for place in range(4)]
    done = threading.Event()

    def work():
        while not done.is_set():
            if lease := queue.claim():
                with suppress(jobs.NoSuchJob):
                    finish(queue, lease)

    with ThreadPoolExecutor(8) as pool:
        crowd = [pool.submit(work) for _ in range(8)]
        try:
            for act, job in zip([restart, cancel, remove], submitted[1:], strict=True):
                until(lambda job=job: state(database, job).work_done, "progress")
                act(database, job)
            until(lambda: not count(database, tables.chunks), "the work to end")
        finally:
            done.set()
    assert [worker.exception() for worker in crowd] == [None] * 8
    assert cells(database, submitted[0]) == cells(database, submitted[1]) == as_json(looks)
