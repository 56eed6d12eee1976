import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest

from tests.support.servers import until
from tests.support.studies import ENDLESS, SMALL, as_json
from trialbandit import simulate
from trialbandit.study.request.imputation import Method
from trialbandit.study.request.rules import RULES
from trialbandit_service.problems import PROBLEMS

GRID = SMALL | {"scenarios": ["S8", "S10"], "missingness": {"sweep": [0, 0.1, 0.2]}}


def problem(response, kind):
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["type"] == f"urn:trialbandit:problem:{kind}", body
    assert response.status_code == body["status"] == PROBLEMS[kind][0]
    return body


def test_a_job_from_submission_to_deletion(http):
    reply = http.post("/v1/jobs", json=GRID | {"seed": None}, headers={"Prefer": "wait=60"})
    job = reply.json()
    assert (reply.status_code, reply.headers["location"]) == (202, job["links"]["self"])
    job = until(
        lambda: (j := http.get(job["links"]["self"]).json())["finished_at"] and j, "the end"
    )
    assert job["progress"] == {"cells_done": 12, "cells_total": 12, "fraction": 1, "eta_seconds": 0}
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["created_at"].endswith("Z")
    assert http.get(job["links"]["results"]).json()["items"] == as_json(job["request"])
    assert http.post(f"{job['links']['self']}/cancel").json()["status"] == "succeeded"

    listed = next(j for j in http.get("/v1/jobs").json()["items"] if j["id"] == job["id"])
    assert listed == {
        key: value for key, value in job.items() if key not in ("request", "warnings")
    }
    assert http.delete(job["links"]["self"]).status_code == 204
    problem(http.get(job["links"]["self"]), "not-found")


def test_a_dry_run_stores_nothing(http):
    before = http.get("/v1/jobs").json()
    size = http.post("/v1/jobs?dry_run=true", json=GRID).raise_for_status().json()
    assert (size["cells"], size["patients"], size["request"]["seed"]) == (12, 12 * 82 * 200, 7)
    assert "dry_run" in problem(http.post("/v1/jobs?dryrun=true", json=GRID), "invalid")["detail"]
    assert http.get("/v1/jobs").json() == before


def test_a_job_and_a_dry_run_have_warnings_after_a_restart_too(deployment):
    study = SMALL | {"analysis": {"alternative": "less"}, "imputation": "failure"}
    api = deployment.serve("--workers", "0")
    warnings = api.http.post("/v1/jobs?dry_run=true", json=study).json()["warnings"]
    assert [warning["pointer"] for warning in warnings] == [
        "/analysis/alternative",
        "/imputation/0",
    ]
    job = api.http.post("/v1/jobs", json=study).json()
    path = job["links"]["self"]
    assert job["warnings"] == api.job(path)["warnings"] == warnings
    assert api.job(api.submit(SMALL))["warnings"] == []
    api.kill()
    api = deployment.serve("--workers", "0")
    assert api.http.post(f"{path}/cancel").json()["warnings"] == warnings


def test_pages_filters_and_csv(service, http):
    job = service.submit(GRID)
    cells, paged, query = service.cells(job), [], {"limit": 5}
    while True:
        page = http.get(f"{job}/results", params=query).json()
        paged += page["items"]
        if page["next_cursor"] is None:
            break
        query["cursor"] = page["next_cursor"]
    assert paged == cells == http.get(f"{job}/results?limit=99999").json()["items"]
    assert http.get(f"{job}/results?scenario=s10&design=FR").json()["items"] == cells[6:9]
    assert http.get(f"{job}/results", params={"design": "' OR 1=1 --"}).json()["items"] == []
    for query in (
        "limit=0",
        "cursor=x",
        "cursor=99999999999999",
        "design=%00",
        "desing=FR",
        "design=FR&design=UCB",
    ):
        [error] = problem(http.get(f"{job}/results?{query}"), "invalid")["errors"]
        assert error["pointer"] == f"/query/{query.partition('=')[0]}"

    rows = list(csv.DictReader(io.StringIO(http.get(f"{job}/results.csv").text)))
    records = simulate(GRID).records()
    assert rows == [{k: "" if v is None else str(v) for k, v in r.items()} for r in records]


def test_progress_turn_taking_and_cancelling(service, http):
    study = ENDLESS | {"missingness": {"sweep": [r / 100 for r in range(50)], "arms": "each"}}
    job = service.submit(study | {"replications": 50_000})
    until(lambda: service.job(job)["progress"]["cells_done"], "a cell")
    reply = http.get(job, headers={"Prefer": "respond-async, wait=0.2"})
    assert (reply.json()["status"], reply.headers["retry-after"]) == ("running", "1")
    assert reply.json()["progress"]["eta_seconds"] > 0
    for route in ("results", "results.csv", "figures", "report"):
        problem(http.get(f"{job}/{route}"), "not-ready")

    assert service.cells(service.submit(SMALL)) == as_json(SMALL)
    running = http.get("/v1/jobs?status=running").json()["items"]
    assert [item["links"]["self"] for item in running] == [job]

    cancelled = http.post(f"{job}/cancel").json()
    assert (cancelled["status"], cancelled["progress"]["eta_seconds"]) == ("cancelled", None)
    kept = http.get(f"{job}/results?partial=true&limit=1000").json()["items"]
    assert len(kept) == cancelled["progress"]["cells_done"] > 0
    assert service.metric("queue_depth") == service.metric("chunks_running") == 0


def test_waiting_holds_no_thread(service, http):
    """The thread pool has 40, so 60 held replies would block the cancellation that frees them."""
    job = service.submit(ENDLESS)
    with ThreadPoolExecutor(60) as pool:
        held = [pool.submit(http.get, job, headers={"Prefer": "wait=60"}) for _ in range(60)]
        http.get(job, headers={"Prefer": "wait=1"})
        http.post(f"{job}/cancel")
        assert {reply.result().json()["status"] for reply in held} == {"cancelled"}


def test_an_idempotency_key_belongs_to_one_study(service, http):
    study, key = SMALL | {"seed": None}, {"Idempotency-Key": "the first"}
    assert service.submit(study, **key) == service.submit(study | {"scenarios": ["s8"]}, **key)
    reply = http.post("/v1/jobs", json=study | {"designs": ["FR", "CB"]}, headers=key)
    problem(reply, "idempotency-key-reused")


@pytest.mark.parametrize(
    ("encoding", "content_type"),
    [
        ("utf-8-sig", "application/x-www-form-urlencoded"),
        ("utf-16", "application/json"),
        ("latin-1", "application/json; charset=ISO-8859-1"),
    ],
)
def test_bodies_as_real_clients_send_them(http, encoding, content_type):
    body = json.dumps(SMALL | {"name": "Zoë"}, ensure_ascii=False).encode(encoding)
    reply = http.post("/v1/jobs?dry_run=true", content=body, headers={"Content-Type": content_type})
    assert reply.json() == http.post("/v1/jobs?dry_run=true", json=SMALL | {"name": "Zoë"}).json()


@pytest.mark.parametrize(
    "value", ["NaN", "1e999", '"\\ud800"', "9" * 5000, '{"\\ud800": 1}'], ids=len
)
def test_values_that_cannot_be_echoed_are_still_pointed_at(http, value):
    body = f'{{"scenarios": "S1", "designs": "FR", "seed": {value}, "nmae": 1}}'
    errors = problem(http.post("/v1/jobs", content=body), "invalid")["errors"]
    assert [error["pointer"] for error in errors] == ["/seed", "/nmae"]


def test_every_other_error_is_a_problem_too(http):
    problem(http.post("/v1/jobs", content=b"{"), "unreadable")
    problem(http.post("/v1/jobs", content=b" " * (2**20 + 1)), "too-large")
    problem(http.post("/v1/jobs", content=iter([b" " * 2**19] * 3)), "too-large")
    problem(http.post("/v1/jobs", json=SMALL | {"replications": 1e9}), "limit-exceeded")
    problem(http.get("/v1/jobs/%00"), "not-found")
    problem(http.get("/v2"), "not-found")
    problem(http.get("/v1/jobs?status=lost"), "invalid")
    problem(http.put("/v1/catalog"), "method-not-allowed")


def test_traces_and_the_catalog(http):
    catalog = http.get("/v1/catalog").json()
    assert [len(catalog[part]) for part in ("rules", "imputation", "scenarios")] == [
        len(RULES),
        len(get_args(Method)),
        12,
    ]
    assert all(len(item["description"]) > 10 for part in catalog.values() for item in part)
    request = {"scenario": "S8", "design": "UCB", "missingness": [0, 0.5]}
    trace = http.post("/v1/traces", json=request).json()
    assert (trace["score_kind"], trace["patients"][0]["scores"]) == ("index", [0.5, 0.5])
    assert [patient["t"] for patient in trace["patients"]] == list(range(82))
    assert all(p["scores"][p["arm"]] == pytest.approx(max(p["scores"])) for p in trace["patients"])
    assert http.post("/v1/traces", json=request | {"seed": trace["seed"]}).json() == trace


def test_a_rush_of_clients(deployment, database_url):
    deployment.settings |= {"DATABASE_URL": database_url, "MAX_UNFINISHED_JOBS": 1000}
    api = deployment.serve("--workers", "2")
    with ThreadPoolExecutor(200) as pool:
        same = set(pool.map(lambda _: api.submit(SMALL, **{"Idempotency-Key": "k"}), range(20)))
        submitted = list(pool.map(lambda _: api.submit(SMALL), range(200)))
    assert (len(same), len(set(submitted))) == (1, 200)
    assert {api.ended(job)["status"] for job in submitted} == {"succeeded"}
    first = api.http.get("/v1/jobs?limit=150").json()
    rest = api.http.get(f"/v1/jobs?limit=150&cursor={first['next_cursor']}").json()
    assert {job["links"]["self"] for job in first["items"] + rest["items"]} == {*submitted, *same}
    assert rest["next_cursor"] is None


def test_old_jobs_expire_when_asked(deployment):
    deployment.settings["EXPIRE_AFTER_DAYS"] = 1e-6
    api = deployment.serve("--workers", "0")
    waiting, ended = api.submit(SMALL), api.submit(SMALL)
    api.http.post(f"{ended}/cancel")
    until(lambda: api.http.get(ended).status_code == 404, "the job to expire")
    assert api.job(waiting)["status"] == "queued"
