"""Records what a release gives, in the folder that has its commit's name and its `studies.py`.

    git worktree add ../release COMMIT
    cd ../release
    PYTHONPATH=$PWD:$PWD/cli:$PWD/service:$PWD/worker python ../trialbandit/tests/releases/record.py

It records the last of `RELEASES`, with that commit's own code. A folder is never made again.
"""

import json
import lzma
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from recorded import RELEASES
from surface import surface

import trialbandit
from tests.support.processes import Deployment
from tests.support.queueing import finish
from tests.support.servers import until
from trialbandit.settings import Settings
from trialbandit.store.database import Database
from trialbandit.store.queue import Queue
from trialbandit_cli.commands import app

RELEASE = RELEASES[-1]
ASKED = RELEASE.asked
COMMAND = [sys.executable, "-c", "from trialbandit_cli.commands import app; app()"]
TABLES = ["owners", "jobs", "requests", "chunks", "tallies", "cells", "counters"]
BETWEEN_ROUNDS = """
    SELECT 1 FROM jobs JOIN chunks ON chunks.job = number JOIN tallies ON tallies.job = number
    WHERE idempotency_key = ? AND runs IS NOT NULL
"""


def save(name, document):
    text = json.dumps(document, default=bytes.hex)
    (RELEASE.folder / name).write_bytes(lzma.compress(text.encode()))


def record_numbers():
    results = {name: trialbandit.simulate(study) for name, study in ASKED.STUDIES.items()}
    save("cells.json.xz", {name: r.model_dump(mode="json")["items"] for name, r in results.items()})
    run = [*COMMAND, "run", "-", "--out", RELEASE.folder / "saved.json"]
    subprocess.run(run, input=json.dumps(ASKED.SAVED), text=True, check=True)


def record_service(deployment):
    api = deployment.serve("--workers", "1", command=COMMAND)
    paths = {}

    def submit(key):
        paths[key] = api.submit(RELEASE.jobs[key], **{"Idempotency-Key": key})
        return paths[key]

    def cancel_after_a_cell(path):
        until(lambda: api.job(path)["progress"]["cells_done"], "a cell")
        api.http.post(f"{path}/cancel")

    def select(query, *values):
        with closing(sqlite3.connect(deployment.folder / "store.db")) as connection:
            connection.row_factory = sqlite3.Row
            return [dict(row) for row in connection.execute(query, values)]

    for key in ASKED.FINISHED:
        api.cells(submit(key))
    for key in ASKED.CANCELLED:
        cancel_after_a_cell(submit(key))
    api.kill()

    # With no workers, so that each job is left just where it is wanted.
    api = deployment.serve("--workers", "0", command=COMMAND)
    settings = Settings(database_url=deployment.settings["DATABASE_URL"])
    queue = Queue(Database(settings), settings)
    for key in ASKED.HALF_DONE:
        submit(key)
        while not select(BETWEEN_ROUNDS, key):
            finish(queue, queue.claim())
    assert all(select(BETWEEN_ROUNDS, key) for key in ASKED.HALF_DONE)
    for key in ASKED.QUEUED:
        submit(key)
    lines = sorted(surface(app, Settings, api.http))
    (RELEASE.folder / "surface.txt").write_text("".join(f"{line}\n" for line in lines))
    api.kill()
    save("database.json.xz", [[t, row] for t in TABLES for row in select(f"SELECT * FROM {t}")])

    # What that commit says of each job, once it has finished those that it can.
    api = deployment.serve("--workers", "1", command=COMMAND)
    traces = [api.http.post("/v1/traces", json=t).raise_for_status().json() for t in ASKED.TRACES]
    jobs = {key: answers(api, path) for key, path in paths.items()}
    save("answers.json.xz", {"jobs": jobs, "traces": traces})


def answers(api, path):
    job = api.ended(path)
    return {
        "job": job,
        "results": api.http.get(f"{path}/results?partial=true").json(),
        "csv": api.http.get(f"{path}/results.csv?partial=true").text,
        "figures": api.http.get(f"{path}/figures").json().get("items"),
    }


if __name__ == "__main__":
    assert trialbandit.ENGINE_VERSION == ASKED.ENGINE
    record_numbers()
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        record_service(deployment)
