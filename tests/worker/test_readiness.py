"""/readyz says 503 while no job can run, and 200 again when one can."""

import resource
import sqlite3
from contextlib import closing

import psutil
import psycopg

from tests.support.processes import POISONED
from tests.support.servers import until
from tests.support.studies import SMALL, as_json


def test_embedded_workers_crash_in_a_loop(deployment):
    (deployment.folder / "dies").touch()
    api = deployment.serve("--workers", "1", command=POISONED)
    api.until_not_ready("keep crashing")
    job = api.submit(SMALL)
    (deployment.folder / "dies").unlink()
    assert api.cells(job) == as_json(SMALL)
    api.until_ready()


def test_the_engine_cannot_even_be_imported_by_workers(deployment, monkeypatch):
    """The fork server dies, where other crashes are in its children."""
    broken = deployment.folder / "site" / "sitecustomize.py"
    broken.parent.mkdir()
    broken.write_text("import os, sys\nif 'forkserver' in sys.orig_argv[-1]: os._exit(1)")
    monkeypatch.setenv("PYTHONPATH", str(broken.parent))
    api = deployment.serve("--workers", "1")
    api.until_not_ready("keep crashing")
    broken.unlink()
    assert api.cells(api.submit(SMALL)) == as_json(SMALL)


def test_celery_workers_crash_in_a_loop_and_use_up_no_attempt(distributed):
    distributed.settings |= {"LEASE_SECONDS": 1, "MAX_ATTEMPTS": 1}
    (distributed.folder / "dies").touch()
    worker, api = distributed.worker(command=POISONED), distributed.serve()
    api.until_ready()
    job = api.submit(SMALL)
    until(lambda: "SIGKILL" in worker.log, "a crash")
    api.until_not_ready("no worker has taken")
    assert api.job(job)["status"] == "queued"
    api.http.post(f"{job}/cancel")
    api.until_ready()


def test_sqlite_cannot_grow(deployment):
    """A limit on the size of files stands in for a full disk, which only root could mount."""
    api = deployment.serve("--workers", "0")
    process, log = psutil.Process(api.popen.pid), deployment.folder / "store.db-wal"
    unlimited = process.rlimit(resource.RLIMIT_FSIZE)
    # There is room for the check's own write, but not for this job.
    process.rlimit(resource.RLIMIT_FSIZE, (log.stat().st_size + 2**14, unlimited[1]))
    assert api.http.post("/v1/jobs", json=SMALL).status_code == 503
    api.until_not_ready("refuses jobs")
    api.until_not_ready("full")
    process.rlimit(resource.RLIMIT_FSIZE, unlimited)
    api.until_ready()
    assert api.job(api.submit(SMALL))["status"] == "queued"


def test_a_sqlite_page_that_only_results_need_is_damaged(deployment):
    """Claims and renewals succeed, so the job seems to be running."""
    path = deployment.folder / "store.db"
    deployment.run("migrate")
    with closing(sqlite3.connect(path)) as connection:
        index = "SELECT rootpage FROM sqlite_master WHERE tbl_name = 'cells' AND type = 'index'"
        [(page,)] = connection.execute(index)
        [(size,)] = connection.execute("PRAGMA page_size")
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    api = deployment.serve("--workers", "1")
    job = api.submit(SMALL)
    api.until_not_ready("refuses jobs")
    assert "The database is damaged" in api.log
    # Now the API's own process meets the page.
    assert api.http.get(f"{job}/results?partial=true").status_code == 503
    api.until_not_ready("Restore it")


def test_a_file_that_is_no_database_is_refused_at_the_start(deployment):
    (deployment.folder / "store.db").write_text("notes " * 1000)
    refused = deployment.run("migrate")
    assert (refused.returncode, "damaged" in refused.stderr) == (2, True)


def test_postgres_is_read_only_and_then_fails_over(distributed, postgres):
    name = distributed.settings["DATABASE_URL"].rpartition("/")[2]
    api = distributed.serve()
    job = api.submit(SMALL)
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as server:
        server.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        sessions = (
            "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = %s"
        )
        server.execute(sessions, [name])
        worker = distributed.worker()
        for reply in (
            api.http.get("/readyz"),
            api.http.post("/v1/jobs", json=SMALL),
            api.http.post(f"{job}/cancel"),
            api.http.delete(job),
        ):
            assert (reply.status_code, reply.headers["retry-after"]) == (503, "5")
        assert api.job(job)["status"] == "queued"
        until(lambda: "read-only" in worker.log, "the worker to notice")
        # Sessions that are open stay read-only, like those with a former primary.
        server.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
    assert api.cells(job) == as_json(SMALL)
    api.until_ready()
    assert "Traceback" not in api.log + worker.log
