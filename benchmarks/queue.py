"""What one chunk costs the database, and how many workers it can feed."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import mean

import psutil
from sqlalchemy import Connection, text

from benchmarks.measuring import row, table
from benchmarks.service import WHOLE
from benchmarks.stand_ins import StandIn
from tests.support.servers import Postgres
from trialbandit.cancelling import Cancellation
from trialbandit.engine.planning.chunks import plan_chunks, run_chunk
from trialbandit.settings import Settings
from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit.store.migrating import migrate
from trialbandit.store.queue import Queue
from trialbandit.study.reading.validating import read_study

_CHUNKS = 60
_PROCESSES = 32
_ONE_CELL = {"scenarios": "S6", "designs": "TTS", "replications": 10**8, "seed": 1}
# In the first, chunks hold many cells. In the others, every commit merges the same tally.
_FLEET_STUDIES = {
    "the paper's whole study": WHOLE,
    "one cell": _ONE_CELL,
    "one calibrated cell": _ONE_CELL | {"replications": 5 * 10**7, "analysis": {"calibrate": True}},
}


class _TimedDatabase(Database):
    writing = 0.0

    @contextmanager
    def write(self, seconds: float | None = None) -> Iterator[Connection]:
        started = time.perf_counter()
        with super().write(seconds) as connection:
            yield connection
        self.writing += time.perf_counter() - started


def chunk_cost() -> None:
    with Postgres() as server:
        settings = Settings(database_url=server.new_database("benchmark"))
        database = _TimedDatabase(settings, retrying=True)
        migrate(database)
        grid = read_study(WHOLE, settings)
        jobs.submit(database, "owner", grid.study, grid, None, 1)
        queue = Queue(database, settings)
        simulating: list[float] = []
        run_chunk(grid, plan_chunks(grid).chunks[0], Cancellation())
        with database.read() as connection:
            backend = psutil.Process(connection.scalar(text("SELECT pg_backend_pid()")))
        database.writing, before = 0, sum(backend.cpu_times()[:2])
        while len(simulating) < _CHUNKS and (lease := queue.claim()):
            started = time.perf_counter()
            tallies = run_chunk(grid, lease.chunk, Cancellation())
            simulating.append(time.perf_counter() - started)
            queue.commit(lease, grid, tallies, simulating[-1])
        used = sum(backend.cpu_times()[:2]) - before
        database.engine.dispose()
    table("a chunk of the whole study, on Postgres", "ms")
    row("simulating", f"{mean(simulating) * 1000:.0f}")
    row("in its claim's and commit's transactions", f"{database.writing / _CHUNKS * 1000:.1f}")
    row("of Postgres's CPU", f"{used / _CHUNKS * 1000:.1f}")


def fleet() -> None:
    table(f"one job on Postgres, with {_PROCESSES} stand-ins", "a chunk, ms", "busy")
    with Postgres() as server:
        for number, (name, study) in enumerate(_FLEET_STUDIES.items()):
            settings = Settings(database_url=server.new_database(f"benchmark{number}"))
            database, grid = Database(settings), read_study(study, settings)
            stand_in = StandIn(grid)
            migrate(database)
            job, _ = jobs.submit(database, "owner", grid.study, grid, None, 1)
            # Forked processes must not share a connection.
            database.engine.dispose()
            busy = stand_in.busy_share(settings, _PROCESSES)
            assert jobs.find(database, "owner", job.row.id).row.status == "succeeded"
            row(name, f"{stand_in.seconds * 1000:.0f}", f"{busy:.1%}")
