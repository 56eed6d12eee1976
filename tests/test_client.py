import pytest

import trialbandit
from tests.support.impostor import LOGIN_PAGE, impostor
from tests.support.servers import free_port
from tests.support.studies import ENDLESS, IN_ROUNDS, SMALL
from trialbandit import Client, JobError, ServiceError, Study, StudyError, simulate


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_every_page_is_fetched_and_matches_the_library(client):
    sweep = {"sweep": [rate / 50 for rate in range(23)], "arms": "each"}
    study = Study(**SMALL | {"missingness": sweep, "replications": 3})
    fractions = []
    results = client.run(study, on_progress=fractions.append)
    assert results == simulate(study)
    assert (len(results.records()), fractions[-1]) == (1058, 1)


def test_jobs_by_key_and_by_id(client):
    job = client.submit(SMALL, idempotency_key="client")
    assert client.submit(SMALL, idempotency_key="client").id == client.wait(job.id).id
    assert [cell.index for cell in client.cells(job, design="UCB")] == [1]
    assert job.id in [found.id for found in client.jobs(status="succeeded")]
    client.delete(job)
    with pytest.raises(ServiceError) as caught:
        client.job(job)
    assert (caught.value.status, caught.value.type) == (404, "urn:trialbandit:problem:not-found")


def test_a_planned_and_swept_study_and_the_cells_of_one_analysis(client):
    expected = simulate(IN_ROUNDS["plan"])
    job = client.wait(client.submit(Study(**IN_ROUNDS["plan"])))
    assert client.results(job) == expected
    for position in (0, 1):
        assert list(client.cells(job, analysis=position)) == expected.items[position::2]


def test_errors_have_types(client):
    with pytest.raises(StudyError, match="/designs: This is not a known rule"):
        client.submit(SMALL | {"designs": "UBC"})
    with pytest.raises(StudyError, match="max_replications"):
        client.submit(SMALL | {"replications": 1e9})
    job = client.submit(ENDLESS)
    with pytest.raises(TimeoutError):
        client.wait(job, timeout=0.1)
    client.cancel(job)
    with pytest.raises(JobError, match="cancelled"):
        client.wait(job)
    assert client.results(job, partial=True).items == []
    with pytest.raises(ServiceError, match="Cannot reach"):
        Client(f"127.0.0.1:{free_port()}", patience=0.3).job("any")


@pytest.mark.parametrize(
    "body", [LOGIN_PAGE, b"", b"{}", b"[]", b"null", b'{"id": "1", "items": 2}', b"\xff\x00"]
)
def test_a_success_that_is_not_the_services_is_a_service_error(body):
    with impostor(body) as url, Client(url) as client:
        calls = [client.job, client.wait, client.results, client.cancel, client.delete]
        calls += [lambda job: list(client.cells(job)), lambda _: list(client.jobs())]
        for call in [*calls, lambda _: client.run(SMALL)]:
            with pytest.raises(ServiceError, match=f"{url}.* login page") as caught:
                call("any")
            assert (caught.value.status, caught.value.type) == (200, None)


def test_a_reply_that_cannot_be_unpacked_is_a_service_error():
    with (
        impostor(LOGIN_PAGE, [("Content-Encoding", "gzip")]) as url,
        pytest.raises(ServiceError, match="garbled"),
    ):
        Client(url).job("any")


def test_an_interrupt_names_the_job_that_goes_on(client):
    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as in_run:
        client.run(ENDLESS, on_progress=interrupt)
    job = client.job(str(in_run.value).split()[1])
    with pytest.raises(KeyboardInterrupt, match=f"Job {job.id} goes on"):
        client.wait(job.id, on_progress=interrupt)
    client.cancel(job)
    assert job.status in ("queued", "running")


def test_the_public_names_exist():
    assert all(getattr(trialbandit, name) for name in trialbandit.__all__)
