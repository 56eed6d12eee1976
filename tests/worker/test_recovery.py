"""Real processes are harmed in mid-job, and the results must be those of an undisturbed run."""

import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.processes import POISONED
from tests.support.servers import until
from tests.support.studies import ENDLESS, LONG, SMALL, as_json, long_cells
from trialbandit import Client


def freeze_while_holding_a_lease(api, worker):
    def frozen_with_a_lease():
        worker.signal_all(signal.SIGSTOP)
        if api.metric("chunks_running"):
            return True
        worker.signal_all(signal.SIGCONT)
        return False

    until(frozen_with_a_lease, "a lease")


@pytest.fixture
def running(distributed):
    """An API, a worker, and a job that is under way."""
    distributed.settings["LEASE_SECONDS"] = 2
    worker, api = distributed.worker(), distributed.serve()
    job = api.submit(LONG)
    api.under_way(job)
    return api, worker, job


def test_a_worker_is_killed(distributed, running):
    api, worker, job = running
    freeze_while_holding_a_lease(api, worker)
    worker.kill()
    distributed.worker(concurrency=2)
    assert api.cells(job) == long_cells()
    assert api.metric("chunk_retries_total") >= 1
    assert job.rpartition("/")[2] in worker.log


def test_a_worker_is_frozen_past_its_lease_and_resumed(distributed, running):
    api, worker, job = running
    freeze_while_holding_a_lease(api, worker)
    distributed.worker()
    until(lambda: api.metric("chunk_retries_total"), "another worker to take the chunk")
    worker.signal_all(signal.SIGCONT)
    assert api.cells(job) == long_cells()
    assert api.metric("patients_simulated_total") == 4 * 400 * LONG["replications"]


def test_redis_is_restarted_empty(redis, running):
    api, _, job = running
    redis.stop()
    assert api.http.get("/readyz").status_code == 503
    assert api.http.get("/healthz").status_code == 200
    redis.start()
    assert api.cells(job) == long_cells()
    assert api.cells(api.submit(SMALL)) == as_json(SMALL)
    api.until_ready()


def test_a_worker_that_runs_out_of_work_while_redis_is_down_listens_again(redis, running):
    api, worker, job = running
    # The sweeper gives the busy worker a message to hold in reserve.
    redis.client.delete("trialbandit")
    until(lambda: redis.client.llen("trialbandit"), "more messages")
    redis.stop()
    api.http.post(f"{job}/cancel")
    until(lambda: "stopped" in worker.log or "not needed" in worker.log, "the worker to finish")
    api.http.get(api.submit(SMALL), headers={"Prefer": "wait=2"})
    redis.start()
    assert api.cells(api.submit(SMALL)) == as_json(SMALL)


def test_a_submission_that_was_stored_gets_its_id_despite_an_outage(distributed, postgres):
    api = distributed.serve()
    with ThreadPoolExecutor(1) as pool:
        submitting = pool.submit(api.submit, SMALL, Prefer="wait=4")
        until(lambda: "submitted" in api.log, "the job to be stored")
        postgres.stop()
        try:
            job = submitting.result()
        finally:
            postgres.start()
    assert api.job(job)["status"] == "queued"


def test_postgres_is_restarted(postgres, running):
    api, worker, job = running
    postgres.stop()
    try:
        for reply in (
            api.http.get(job),
            api.http.post("/v1/jobs", json=SMALL),
            api.http.get("/readyz"),
        ):
            assert (reply.status_code, reply.headers["retry-after"]) == (503, "5")
        until(lambda: "database is unavailable" in worker.log, "the worker to notice")
    finally:
        postgres.start()
    assert api.cells(job) == long_cells()


@pytest.mark.parametrize("frozen", [False, True], ids=["broker down", "broker frozen"])
def test_the_api_is_killed_between_commit_and_publish(distributed, redis, frozen):
    """The broker is out of reach, so the job is certainly stored and certainly not announced."""
    api = distributed.serve()
    redis.process.send_signal(signal.SIGSTOP if frozen else signal.SIGKILL)
    job = api.submit(SMALL)
    api.kill()
    worker = distributed.worker()
    # Nor may a process that dies while the worker waits for the broker end the worker.
    until(psutil.Process(worker.popen.pid).children, "the pool")[0].kill()
    redis.stop()
    redis.start()
    until(lambda: "succeeded" in worker.log, "the worker's own sweeper to find the job")
    assert distributed.serve().cells(job) == as_json(SMALL)


def test_messages_are_delivered_twice_and_the_api_computes_nothing(distributed, redis):
    first, second = distributed.serve(), distributed.serve()
    job = first.submit(LONG)
    for message in until(lambda: redis.client.lrange("trialbandit", 0, -1), "messages"):
        redis.client.lpush("trialbandit", message)
    assert second.http.get(job, headers={"Prefer": "wait=1"}).json()["status"] == "queued"
    assert second.metric("queue_depth") > 0
    distributed.worker(concurrency=2)
    assert second.cells(job) == long_cells()
    assert first.metric("patients_simulated_total") == 4 * 400 * LONG["replications"]


def test_sigterm_hands_work_back_without_using_an_attempt(distributed):
    distributed.settings |= {"LEASE_SECONDS": 3600, "MAX_ATTEMPTS": 1}
    worker, api = distributed.worker(), distributed.serve()
    job = api.submit(LONG)
    api.under_way(job)
    assert worker.terminate() == 0
    assert (api.metric("chunks_running"), api.job(job)["status"]) == (0, "running")
    distributed.worker(concurrency=2)
    assert api.cells(job) == long_cells()
    assert api.metric("chunk_retries_total") == 0


@pytest.mark.parametrize("mode", ["deployment", "distributed"])
def test_a_chunk_that_always_crashes_fails_only_its_job(request, mode):
    deployment = request.getfixturevalue(mode)
    deployment.settings |= {"LEASE_SECONDS": 2, "MAX_ATTEMPTS": 2}
    if mode == "distributed":
        deployment.worker(command=POISONED)
    api = deployment.serve("--workers", "1", command=POISONED)
    raises, dies, healthy = (
        api.submit(SMALL | {"name": name}) for name in ("raises", "dies", "ok")
    )
    assert api.cells(healthy) == as_json(SMALL)
    for job, cause in ((raises, "ArithmeticError: poisoned"), (dies, "stopped answering")):
        assert api.ended(job)["status"] == "failed"
        assert cause in api.job(job)["error"]
        assert api.http.get(f"{job}/results").status_code == 409


def test_the_embedded_service_is_killed_and_a_client_waits_through_it(deployment):
    deployment.settings["LEASE_SECONDS"] = 2
    api = deployment.serve("--workers", "1")
    with Client(api.url) as client, ThreadPoolExecutor(1) as pool:
        job = client.submit(LONG)
        waiting = pool.submit(client.wait, job)
        api.under_way(job.links.self)
        api.kill()
        deployment.serve("--workers", "2", port=api.port)
        items = client.results(waiting.result(300)).items
    assert [cell.model_dump(mode="json") for cell in items] == long_cells()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_embedded_workers_hand_back_and_end_with_their_service(deployment, number):
    deployment.settings["LEASE_SECONDS"] = 3600
    api = deployment.serve("--workers", "2")
    api.under_way(api.submit(ENDLESS))
    children = psutil.Process(api.popen.pid).children(recursive=True)
    api.popen.send_signal(number)

    def ended():
        return all(not c.is_running() or c.status() == psutil.STATUS_ZOMBIE for c in children)

    until(ended, "the workers to end", ignoring=psutil.NoSuchProcess)
    assert deployment.serve("--workers", "0").metric("chunks_running") == 0
