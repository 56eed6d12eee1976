"""The trialbandit command, but chunks of a study named "raises" or "dies" do just that.

So does every chunk, and a worker's warming up, while the working folder has a file of that name.
A study named "dies between rounds" kills the worker that first stores a later round of it.
TRIALBANDIT_TEST_CHUNK_SECONDS makes chunks so short that even a small run is split among workers.
"""

import os
import signal
from pathlib import Path

from trialbandit.engine.planning import chunks
from trialbandit.store import queue
from trialbandit_cli.commands import app
from trialbandit_worker import runner

_run_chunk, _add_chunks, _commit = runner.run_chunk, queue.add_chunks, queue.Queue.commit
_following = []


def run_chunk(grid, chunk, stop):
    if grid.study.name == "raises" or Path("raises").exists():
        raise ArithmeticError("poisoned")
    if grid.study.name == "dies" or Path("dies").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    return _run_chunk(grid, chunk, stop)


def add_chunks(connection, job, following):
    _following[:] = following
    _add_chunks(connection, job, following)


def commit(self, lease, grid, *results):
    stored, died = _commit(self, lease, grid, *results), Path(f"{lease.job_id}.died")
    if stored and _following and grid.study.name == "dies between rounds" and not died.exists():
        died.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return stored


# An embedded worker imports this file again as it starts, and so is poisoned too.
runner.run_chunk, queue.add_chunks, queue.Queue.commit = run_chunk, add_chunks, commit
chunks.CHUNK_SECONDS = float(os.environ.get("TRIALBANDIT_TEST_CHUNK_SECONDS", chunks.CHUNK_SECONDS))

if __name__ == "__main__":
    app()
