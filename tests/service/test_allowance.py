import asyncio
import json
import re
import socket
from pathlib import Path

import psutil
import pytest

from tests.support.processes import Deployment
from tests.support.servers import until
from tests.support.studies import SMALL
from trialbandit.errors import LimitError
from trialbandit.study.request.trace import TraceRequest
from trialbandit_service.routes import model
from trialbandit_service.turns import Turns

ANN, BOB = ({"Authorization": f"Bearer {key}"} for key in ("a", "b"))
QUICK = {"scenario": "S8", "design": "FR", "seed": 1}
# Minutes of work.
SLOW = {
    "scenario": {"success": [0.1] * 7 + [0.9], "n": 100_000},
    "design": {"rule": "RTS", "power": 0.01},
}
PATIENT = "100000"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("allowance")) as deployment:
        deployment.settings["API_KEYS"] = "ann:a,bob:b"
        deployment.settings["MAX_BATCH_SECONDS"] = PATIENT
        yield deployment.serve("--workers", "0")


def send_as_ann(api, path, document):
    """Start a request, and leave it to the caller to hang up."""
    body = json.dumps(document)
    connection = socket.create_connection(("127.0.0.1", api.port), timeout=60)
    headers = f"Host: localhost\r\nAuthorization: Bearer a\r\nContent-Length: {len(body)}"
    connection.sendall(f"POST {path} HTTP/1.1\r\n{headers}\r\n\r\n{body}".encode())
    return connection


def side_processes(api):
    def is_one(process):
        return process.status() != "zombie" and "spawn_main" in " ".join(process.cmdline())

    def look():
        return [set(filter(is_one, psutil.Process(api.popen.pid).children()))]

    return until(look, "a list of processes", ignoring=psutil.NoSuchProcess)[0]


def test_slow_traces_hold_up_no_other_owner_and_stop_when_their_clients_leave(api):
    clients = [send_as_ann(api, "/v1/traces", SLOW) for _ in range(60)]
    anns = until(lambda: len(found := side_processes(api)) == 2 and found, "two traces to start")
    assert api.http.post("/v1/traces", json=QUICK, headers=BOB).status_code == 200
    assert api.http.get(api.submit(SMALL, **BOB), headers=BOB).status_code == 200
    assert api.http.get("/v1/jobs", headers=ANN).status_code == 200
    assert len(side_processes(api)) == 3
    for client in reversed(clients):
        client.close()
    until(lambda: not anns & side_processes(api), "the traces to stop", seconds=30)
    assert api.http.post("/v1/traces", json=QUICK, headers=ANN).status_code == 200
    assert "Traceback" not in api.log


def test_a_killed_side_process_is_replaced(api):
    expected = api.http.post("/v1/traces", json=QUICK, headers=ANN).json()
    for process in side_processes(api):
        process.kill()
    until(
        lambda: api.http.post("/v1/traces", json=QUICK, headers=ANN).json() == expected,
        "another process",
        seconds=60,
    )


def test_large_dry_runs_hold_up_no_other_owner(api):
    """There are more than the 40 threads that all routes share, so a 41st would wait for one."""
    study = {"scenarios": "S1", "designs": ["FR"] * 10_000, "replications": 1}
    clients = [send_as_ann(api, "/v1/jobs?dry_run=true", study) for _ in range(60)]
    assert api.http.post("/v1/jobs?dry_run=true", json=SMALL, headers=BOB).status_code == 200
    assert psutil.Process(api.popen.pid).num_threads() < 30
    for client in clients:
        client.close()
    assert api.http.post("/v1/jobs?dry_run=true", json=SMALL, headers=ANN).status_code == 200


def test_a_long_body_is_read_and_stored_beside_the_api(api):
    def peak_bytes():
        status = Path(f"/proc/{api.popen.pid}/status").read_text()
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    before = peak_bytes()
    wrong = api.http.post("/v1/jobs", json=SMALL | {"missingness": [2] * 100_000}, headers=BOB)
    assert len(wrong.json()["errors"]) == 100
    # Its mistakes take 200 MB.
    assert peak_bytes() - before < 50e6

    study, key = SMALL | {"missingness": [0.25] * 20_000}, {"Idempotency-Key": "long"}
    assert api.submit(study, **BOB, **key) == api.submit(study, **BOB, **key)
    reused = api.http.post("/v1/jobs", json=study | {"seed": 1}, headers=BOB | key)
    assert reused.json()["type"].endswith("idempotency-key-reused")


def test_a_service_that_is_stopped_answers_and_leaves_no_process(deployment):
    deployment.settings["MAX_BATCH_SECONDS"] = PATIENT
    api = deployment.serve("--workers", "0")
    with send_as_ann(api, "/v1/traces", SLOW) as client:
        [process] = until(lambda: side_processes(api), "the trace to start")
        assert api.terminate() == 0
        assert client.recv(100).startswith(b"HTTP/1.1 503")
    assert not process.is_running()
    assert "Traceback" not in api.log


def test_what_would_hold_a_worker_is_refused_before_it_starts(http):
    study = {"scenarios": SLOW["scenario"], "designs": SLOW["design"], "replications": 1}
    for path, body in {"jobs": study, "jobs?dry_run=true": study, "traces": SLOW}.items():
        reply = http.post(f"/v1/{path}", json=body)
        assert reply.json()["type"].endswith("limit-exceeded")
        assert "MAX_BATCH_SECONDS" in reply.json()["errors"][0]["detail"]


def test_a_job_whose_first_chunk_is_long_has_an_eta_by_the_estimate(deployment):
    deployment.settings["MAX_BATCH_SECONDS"] = PATIENT
    api = deployment.serve("--workers", "1")
    job = api.submit({"scenarios": SLOW["scenario"], "designs": SLOW["design"], "replications": 1})
    assert until(lambda: api.job(job)["progress"]["eta_seconds"], "an ETA") > 600
    assert api.job(job)["progress"]["fraction"] == 0


def test_a_short_body_whose_bounds_take_long_to_check_is_read_beside_the_api(deployment):
    api = deployment.serve("--workers", "0")

    def study(designs):
        bounds = {"efficacy": {"spending": "obrien_fleming"}, "futility": {"z": 2}}
        looks = [[33333 + i, 33334 + i, 66666, 66667] for i in range(designs)]
        return {
            "scenarios": {"success": [0.3, 0.5], "n": 100_000},
            "designs": [{"rule": "FR", "stopping": bounds | {"looks": at}} for at in looks],
        }

    api.submit(study(1))
    assert not side_processes(api)
    assert api.job(api.submit(study(10)))["progress"]["cells_total"] == 10
    assert side_processes(api)


def test_a_large_job_is_read_in_a_side_process_and_a_small_one_is_not(deployment):
    api = deployment.serve("--workers", "1")
    looking = {"rule": "FR", "label": "often", "stopping": {"looks": {"every": 1}}}
    study = {"scenarios": {"success": [0.3, 0.5], "n": 1000}, "designs": looking, "seed": 1}
    large = study | {"missingness": {"sweep": [r / 20 for r in range(11)]}, "replications": 20}
    api.cells(small := api.submit(SMALL))
    workers = side_processes(api)
    job = api.submit(large)
    until(lambda: api.job(job)["status"] == "succeeded", "the large job")
    [beside] = side_processes(api) - workers

    def needs_a_process(path):
        before = beside.io_counters().read_chars
        assert api.http.get(path).status_code == 200
        return beside.io_counters().read_chars > before

    assert not any(needs_a_process(f"{small}/{route}") for route in ("findings", "tables"))
    for route in ("findings", "tables?limit=1", "figures", "results?design=often&limit=1"):
        assert needs_a_process(f"{job}/{route}")


def test_a_trace_that_takes_too_long_is_refused_though_its_client_stays(monkeypatch):
    monkeypatch.setattr(model, "_MOST_TRACE_SECONDS", 0.1)
    with pytest.raises(LimitError, match="Try a smaller n"):
        model._trace_json(TraceRequest(**SLOW))


def order_served(turns, owners):
    served = []

    async def ask(owner):
        async with turns.place(owner):
            served.append(owner)
            await asyncio.sleep(0)

    async def everyone():
        await asyncio.gather(*map(ask, owners))

    asyncio.run(everyone())
    return "".join(served)


def test_owners_take_turns():
    assert order_served(Turns(places=1, each=1), "aaaabbc") == "abcabaa"


def test_the_last_place_is_kept_for_an_owner_who_has_none():
    assert order_served(Turns(places=4, each=2), "aaabbbc").startswith("aabc")
