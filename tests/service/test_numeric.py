"""A numeric study goes through the store, the workers and the API unchanged."""

from tests.support.studies import as_json, whole_trace
from trialbandit import Client

SCENARIO = {"mean": [7, 6], "sd": 2, "better": "lower", "unit": "days", "n": 30}
STUDY = {
    "scenarios": SCENARIO,
    "designs": ["DBCD", "UCB"],
    "missingness": {"on_failure": 0.3, "threshold": 6.5},
    "imputation": "mean",
    "analysis": {"calibrate": True},
    "replications": 500,
    "seed": 3,
}


def test_a_job_gives_the_cells_of_the_library(http):
    job = http.post("/v1/jobs", json=STUDY, headers={"Prefer": "wait=60"}).json()
    with Client(str(http.base_url)) as client:
        client.wait(job["id"])
    assert http.get(f"/v1/jobs/{job['id']}/results").json()["items"] == as_json(STUDY)
    assert http.post("/v1/jobs", json=job["request"]).json()["request"] == job["request"]


def test_a_trace_has_levels_and_no_index_until_the_arms_are_ready(http):
    trace = http.post("/v1/traces", json={"scenario": SCENARIO, "design": "UCB", "seed": 1}).json()
    assert trace == whole_trace(SCENARIO, "UCB").model_dump(mode="json")
    assert trace["patients"][0]["scores"] == [None, None]
    assert None not in trace["patients"][-1]["scores"]
