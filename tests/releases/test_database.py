"""A database that a release wrote opens whole, and its unfinished jobs finish."""

import csv
import hashlib
import io
import uuid

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, insert, text

from tests.releases.recorded import RELEASES, differences
from tests.support.processes import Deployment
from trialbandit import ENGINE_VERSION, Client
from trialbandit.settings import Settings, bundled
from trialbandit.store.database import Database


def restore(release, url):
    database, config, schema = Database(Settings(database_url=url)), Config(), MetaData()
    config.set_main_option("script_location", str(bundled("migrations")))
    with database.write() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, release.asked.SCHEMA)
        schema.reflect(connection)
        for table, row in release.recorded("database.json.xz"):
            if table == "tallies":
                row = row | {"data": bytes.fromhex(row["data"])}
            connection.execute(insert(schema.tables[table]).values(row))
        if not database.is_sqlite:
            connection.execute(text("SELECT setval('jobs_number_seq', max(number)) FROM jobs"))
    database.engine.dispose()


@pytest.fixture(scope="module", params=RELEASES, ids=str)
def release(request):
    return request.param


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def api(request, release, tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("release")) as deployment:
        if request.param == "postgres":
            url = request.getfixturevalue("postgres").new_database(f"t{uuid.uuid4().hex}")
            deployment.settings["DATABASE_URL"] = url
        restore(release, deployment.settings["DATABASE_URL"])
        yield deployment.serve("--workers", "1")


def answers(release):
    return release.recorded("answers.json.xz")["jobs"]


def path(release, key):
    return answers(release)[key]["job"]["links"]["self"]


def rows(table):
    return list(csv.DictReader(io.StringIO(table)))


@pytest.mark.parametrize(
    ("name", "digest"),
    [("0001_schema.py", "7a7e08af23d6f50d"), ("0002_rounds.py", "252dc4351181a996")],
)
def test_a_migration_is_as_it_was_released(name, digest):
    source = (bundled("migrations") / "versions" / name).read_text()
    assert hashlib.sha256(source.encode()).hexdigest().startswith(digest)


def test_jobs_that_ended_are_as_they_were(api, release):
    then = answers(release)
    listed = [job["id"] for job in api.http.get("/v1/jobs").json()["items"]]
    assert listed == [then[key]["job"]["id"] for key in reversed(release.jobs)]
    for key in release.ended:
        assert differences(then[key]["job"], api.job(path(release, key))) == []


def test_unfinished_jobs_finish(api, release):
    for key in release.jobs.keys() - release.ended:
        job = api.ended(path(release, key))
        assert (job["status"], job["engine_version"]) == ("succeeded", ENGINE_VERSION)


def test_every_job_has_the_releases_numbers(api, release):
    for key, stored in answers(release).items():
        job = path(release, key)
        api.ended(job)
        results = api.http.get(f"{job}/results?partial=true").json()
        assert differences(stored["results"], results, key) == []
        then, now = rows(stored["csv"]), rows(api.http.get(f"{job}/results.csv?partial=true").text)
        assert differences(then, now, key) == []
        assert [column for column in now[0] if column in then[0]] == list(then[0])
        with Client(api.url) as client:
            records = client.results(stored["job"]["id"], partial=True).records()
        assert [str(record["metrics.ons.mean"]) for record in records] == [
            row["metrics.ons.mean"] for row in then
        ]


def test_idempotency_keys_still_match(api, release):
    for key, study in release.jobs.items():
        # A study that is now over a limit is refused, whatever its key.
        if key != "too costly":
            assert api.submit(study, **{"Idempotency-Key": key}) == path(release, key)


@pytest.mark.parametrize("api", ["sqlite"], indirect=True)
def test_figures_open(api, release):
    """The cells lack the metrics that were added since."""
    job = path(release, "finished")
    listed = {f["url"]: f for f in api.http.get(f"{job}/figures").json()["items"]}
    for figure in answers(release)["finished"]["figures"]:
        assert set(figure["metrics"]) <= set(listed[figure["url"]]["metrics"])
    for url in {figure["kind"]: url for url, figure in listed.items()}.values():
        assert "<svg" in api.http.get(url).raise_for_status().text


@pytest.mark.parametrize("api", ["sqlite"], indirect=True)
def test_the_report_opens(api, release):
    report = api.http.get(f"{path(release, 'three arms')}/report").raise_for_status().text
    cell = answers(release)["three arms"]["results"]["items"][0]
    assert f"{cell['metrics']['ons']['mean']:.1f}" in report


def test_findings_and_tables_have_what_follows_from_the_stored_metrics(api, release):
    job = path(release, "three arms")
    found = api.http.get(api.job(job)["links"]["findings"]).raise_for_status().json()["items"]
    assert "power" in [finding["kind"] for finding in found]
    table = api.http.get(f"{job}/tables").raise_for_status().json()["items"][0]
    assert "%" in table["rows"][0][table["headings"].index("Power")]
