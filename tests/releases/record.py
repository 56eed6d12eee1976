"""Records what a release gives. It made the folder `4d8ba7d`, which is never made again.

    git worktree add ../release 4d8ba7d
    cd ../release && PYTHONPATH=. python ../trialbandit/tests/releases/record.py

The database is the SQLite file of that commit's `trialbandit serve`, killed in the middle of a job.
"""

import json
import lzma
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

from recorded import FOLDER
from service.cli import app
from studies import JOBS, SAVED, STUDIES, TRACES
from surface import surface

import trialbandit
from tests.support.processes import Deployment
from tests.support.servers import until
from trialbandit.settings import Settings

COMMAND = [sys.executable, "-c", "from service.cli import app; app()"]
TABLES = ["owners", "jobs", "requests", "chunks", "tallies", "cells", "counters"]


def save(name, document):
    (FOLDER / name).write_bytes(lzma.compress(json.dumps(document).encode()))


def record_numbers():
    results = {name: trialbandit.simulate(study) for name, study in STUDIES.items()}
    save("cells.json.xz", {name: r.model_dump(mode="json")["items"] for name, r in results.items()})
    run = [*COMMAND, "run", "-", "--out", FOLDER / "saved.json"]
    subprocess.run(run, input=json.dumps(SAVED), text=True, check=True)


def record_service(deployment):
    api = deployment.serve("--workers", "1", command=COMMAND)
    paths = {}

    def submit(key):
        paths[key] = api.submit(JOBS[key], **{"Idempotency-Key": key})
        return paths[key]

    def until_a_cell_is_done(path):
        until(lambda: api.job(path)["progress"]["cells_done"], "a cell")

    api.ended(submit("finished"))
    api.ended(submit("three arms"))
    until_a_cell_is_done(submit("cancelled"))
    api.http.post(f"{paths['cancelled']}/cancel")
    until_a_cell_is_done(submit("half done"))
    api.kill()
    api = deployment.serve("--workers", "0", command=COMMAND)
    submit("queued")
    lines = sorted(surface(app, Settings, api.http))
    (FOLDER / "surface.txt").write_text("".join(f"{line}\n" for line in lines))
    api.kill()
    dump(deployment.folder / "store.db")

    # What that commit says of each job, once it has finished those that it can.
    api = deployment.serve("--workers", "1", command=COMMAND)
    traces = [api.http.post("/v1/traces", json=request).json() for request in TRACES]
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


def dump(path):
    """A line for each row: its table and its columns, with bytes in hexadecimal."""
    connection = sqlite3.connect(path)
    connection.row_factory = sqlite3.Row
    with (FOLDER / "database.jsonl").open("w") as file:
        for table in TABLES:
            for row in connection.execute(f"SELECT * FROM {table}"):
                print(json.dumps([table, dict(row)], default=bytes.hex), file=file)


if __name__ == "__main__":
    assert trialbandit.ENGINE_VERSION == "1"
    record_numbers()
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        record_service(deployment)
