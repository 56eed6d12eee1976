"""Drives the queue by hand, a step at a time."""

import json

from sqlalchemy import func, select, update

from tests.support.studies import SMALL
from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning import chunks
from trialbandit.store import jobs, results
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

STUDY = SMALL | {"replications": 600, "analysis": {"calibrate": True}}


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
