"""SIGTERM while replies and requests are on their way."""

import http.client
import sqlite3
from contextlib import closing

import pytest

from tests.support.studies import SMALL


def test_a_download_is_cut_and_an_upload_refused_without_a_traceback(deployment):
    api = deployment.serve("--workers", "1")
    job = api.submit(SMALL)
    api.ended(job)
    # Copies of a cell make the CSV longer than the sockets' buffers, with nothing to simulate.
    with closing(sqlite3.connect(deployment.folder / "store.db")) as connection, connection:
        number, _, *cell = connection.execute("SELECT * FROM cells").fetchone()
        copies = [[number, position, *cell] for position in range(2, 10_000)]
        connection.executemany("INSERT INTO cells VALUES (?, ?, ?, ?, ?)", copies)

    upload, download = (http.client.HTTPConnection("127.0.0.1", api.port) for _ in range(2))
    upload.request("POST", "/v1/jobs", body="{", headers={"Content-Length": "100"})
    download.request("GET", f"{job}/results.csv")
    with download.getresponse() as csv:
        assert api.terminate() == 0
        with pytest.raises(http.client.IncompleteRead):
            csv.read()
    with upload.getresponse() as refusal:
        assert refusal.status == 503
    assert "Traceback" not in api.log
