"""The service behind real nginx, set up as the docs say, and in front of real PgBouncer."""

import re
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from tests.support.processes import Deployment
from tests.support.servers import Nginx, PgBouncer
from tests.support.studies import SMALL, as_json

DOCS = Path(__file__).parents[1] / "docs" / "deployment.md"
LIMIT = 3 * 2**20


@pytest.fixture(scope="module")
def behind_nginx(tmp_path_factory):
    block = re.search(r"```nginx\n(.*?)```", DOCS.read_text(), re.DOTALL)[1]
    with Deployment(tmp_path_factory.mktemp("nginx")) as deployment:
        deployment.settings |= {"API_KEYS": "ann:key", "MAX_BODY_BYTES": LIMIT}
        api = deployment.serve("--workers", "1")
        with Nginx(block.replace("http://127.0.0.1:8000", api.url)) as nginx:
            api.connect(nginx.port).http.headers["Authorization"] = "Bearer key"
            yield api, deployment.folder / "store.db"


def test_a_csv_that_is_cut_off_is_an_error(behind_nginx):
    api, database = behind_nginx
    sizes = {"success": [0.3, 0.5], "n": list(range(1, 126))}
    job = api.submit(SMALL | {"scenarios": sizes, "replications": 10})
    api.ended(job)
    assert api.http.get(f"{job}/results.csv").text.count("\n") == 251
    # At this cell the service drops the connection, as it would by dying.
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE cells SET body = '{' WHERE position = 249")
    with api.http.stream("GET", f"{job}/results.csv") as reply:
        assert reply.status_code == 200
        with pytest.raises(httpx.RemoteProtocolError, match="incomplete"):
            reply.read()


@pytest.mark.parametrize("chunked", [False, True])
def test_the_limit_on_a_body_is_the_services_own(behind_nginx, chunked):
    api, _ = behind_nginx

    def post(size):
        body = b'{"scenarios": "S1", "designs": "FR"}'.ljust(size)
        return api.http.post("/v1/jobs?dry_run=true", content=iter([body]) if chunked else body)

    assert post(LIMIT).status_code == 200
    for size in (LIMIT + 1, 5 * LIMIT):
        assert post(size).json()["type"] == "urn:trialbandit:problem:too-large"


def test_nginx_hides_the_metrics_and_keeps_its_address_in_redirects(behind_nginx):
    api, _ = behind_nginx
    assert api.http.get("/metrics").status_code == 403
    assert api.http.get("/v1/jobs/").headers["location"] == f"{api.url}/v1/jobs"


def test_jobs_run_through_pgbouncer_in_transaction_mode(distributed, postgres):
    with PgBouncer(postgres) as bouncer:
        url = distributed.settings["DATABASE_URL"]
        distributed.settings["DATABASE_URL"] = url.replace(
            f":{postgres.port}/", f":{bouncer.port}/"
        )
        worker, api = distributed.worker(concurrency=2), distributed.serve()
        # psycopg would prepare a statement after its fifth use.
        with ThreadPoolExecutor(3) as pool:
            jobs = list(pool.map(api.submit, [SMALL] * 24))
        expected = as_json(SMALL)
        assert all(api.cells(job) == expected for job in jobs)
        assert api.metric("chunk_retries_total") == 0
        assert "Traceback" not in api.log + worker.log
