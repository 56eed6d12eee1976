"""A database that commit 4d8ba7d wrote opens whole, and its unfinished jobs finish."""

import csv
import hashlib
import io
import json
import uuid

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, insert, text

from tests.releases.recorded import FOLDER, differences, recorded
from tests.releases.studies import JOBS
from tests.support.processes import Deployment
from trialbandit import ENGINE_VERSION, Client
from trialbandit.settings import Settings, bundled
from trialbandit.store.database import Database

THEN = recorded("answers.json.xz")["jobs"]
ENDED = ["finished", "three arms", "cancelled"]


def restore(url):
    database, config, schema = Database(Settings(database_url=url)), Config(), MetaData()
    config.set_main_option("script_location", str(bundled("migrations")))
    with database.write() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
        schema.reflect(connection)
        for table, row in map(json.loads, (FOLDER / "database.jsonl").read_text().splitlines()):
            if table == "tallies":
                row["data"] = bytes.fromhex(row["data"])
            connection.execute(insert(schema.tables[table]).values(row))
        if not database.is_sqlite:
            connection.execute(text("SELECT setval('jobs_number_seq', max(number)) FROM jobs"))
    database.engine.dispose()


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def api(request, tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("release")) as deployment:
        if request.param == "postgres":
            url = request.getfixturevalue("postgres").new_database(f"t{uuid.uuid4().hex}")
            deployment.settings["DATABASE_URL"] = url
        restore(deployment.settings["DATABASE_URL"])
        yield deployment.serve("--workers", "1")


def path(key):
    return THEN[key]["job"]["links"]["self"]


def rows(table):
    return list(csv.DictReader(io.StringIO(table)))


def test_the_first_migration_is_as_it_was_released():
    source = (bundled("migrations") / "versions" / "0001_schema.py").read_text()
    assert hashlib.sha256(source.encode()).hexdigest().startswith("7a7e08af23d6f50d")


def test_jobs_that_ended_are_as_they_were(api):
    listed = [job["id"] for job in api.http.get("/v1/jobs").json()["items"]]
    assert listed == [THEN[key]["job"]["id"] for key in reversed(JOBS)]
    for key in ENDED:
        assert differences(THEN[key]["job"], api.job(path(key))) == []


def test_unfinished_jobs_finish(api):
    for key in JOBS.keys() - ENDED:
        job = api.ended(path(key))
        assert (job["status"], job["engine_version"]) == ("succeeded", ENGINE_VERSION)


@pytest.mark.parametrize("key", JOBS)
def test_every_job_has_the_releases_numbers(api, key):
    api.ended(path(key))
    results = api.http.get(f"{path(key)}/results?partial=true").json()
    assert differences(THEN[key]["results"], results) == []
    then = rows(THEN[key]["csv"])
    now = rows(api.http.get(f"{path(key)}/results.csv?partial=true").text)
    assert differences(then, now) == []
    assert [column for column in now[0] if column in then[0]] == list(then[0])
    with Client(api.url) as client:
        records = client.results(THEN[key]["job"]["id"], partial=True).records()
    assert [str(record["metrics.ons.mean"]) for record in records] == [
        row["metrics.ons.mean"] for row in then
    ]


def test_idempotency_keys_still_match(api):
    for key, study in JOBS.items():
        assert api.submit(study, **{"Idempotency-Key": key}) == path(key)


@pytest.mark.parametrize("api", ["sqlite"], indirect=True)
def test_figures_and_the_report_open(api):
    """The cells lack the metrics that were added since."""
    listed = {f["url"]: f for f in api.http.get(f"{path('finished')}/figures").json()["items"]}
    for figure in THEN["finished"]["figures"]:
        assert set(figure["metrics"]) <= set(listed[figure["url"]]["metrics"])
    for url in {figure["kind"]: url for url, figure in listed.items()}.values():
        assert "<svg" in api.http.get(url).raise_for_status().text
    report = api.http.get(f"{path('three arms')}/report").raise_for_status().text
    assert f"{THEN['three arms']['results']['items'][0]['metrics']['ons']['mean']:.1f}" in report


def test_findings_and_tables_have_what_follows_from_the_stored_metrics(api):
    job = api.job(path("three arms"))
    found = api.http.get(job["links"]["findings"]).raise_for_status().json()["items"]
    assert "power" in [finding["kind"] for finding in found]
    table = api.http.get(f"{path('three arms')}/tables").raise_for_status().json()["items"][0]
    assert "%" in table["rows"][0][table["headings"].index("Power")]
