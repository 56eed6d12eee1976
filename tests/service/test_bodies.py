import json
from types import MappingProxyType

import numpy as np
import pytest

from tests.releases.recorded import RELEASES
from tests.support.processes import Deployment
from trialbandit import Client, Study
from trialbandit.study.request.rules import RULES

LIMIT = 4000
DRY_RUN = "/v1/jobs?dry_run=true"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("bodies")) as deployment:
        deployment.settings["MAX_BODY_BYTES"] = LIMIT
        yield deployment.serve("--workers", "0")


def compact(document):
    return json.dumps(document, separators=(",", ":"), ensure_ascii=False)


def filled_to_the_limit(key, entry):
    study = {"scenarios": "S8", "designs": "FR", "replications": 1, key: []}
    return study | {key: [entry] * ((LIMIT - len(compact(study))) // (len(compact(entry)) + 1))}


def boxed(value):
    """As R writes it."""
    if isinstance(value, dict):
        return {key: boxed(item) for key, item in value.items()}
    return value if isinstance(value, list) or value is None else [value]


STUDIES = [
    *(filled_to_the_limit("designs", rule) for rule in RULES),
    filled_to_the_limit("scenarios", "S1"),
    filled_to_the_limit("missingness", 0),
    filled_to_the_limit("missingness", {}),
    filled_to_the_limit("imputation", "mean"),
]


@pytest.mark.parametrize("study", STUDIES, ids=range(len(STUDIES)))
def test_a_request_can_be_posted_again_however_much_it_grew(api, study):
    request = api.http.post(DRY_RUN, content=compact(study)).raise_for_status().json()["request"]
    assert len(compact(request)) > LIMIT
    from_r = request | {key: list(map(boxed, request[key])) for key in ("scenarios", "designs")}
    for body in (compact(request), json.dumps(request, sort_keys=True), compact(from_r)):
        assert api.http.post(DRY_RUN, content=body).json()["request"] == request


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_a_request_that_a_release_stored_can_be_posted_again(api, release):
    then = release.recorded("answers.json.xz")["jobs"]["finished"]["job"]["request"]
    request = then | {"designs": then["designs"] * 50}
    assert len(compact(request)) > 2 * LIMIT
    assert api.http.post(DRY_RUN, json=request).status_code == 200


def test_the_client_submits_what_curl_can_and_a_jobs_request_too(api):
    study = filled_to_the_limit("designs", "UCB")
    with Client(api.url) as client:
        job = client.submit(study)
        assert client.submit(Study(**study)).progress == job.progress
        assert client.submit(job.request).request == job.request


def test_the_client_sends_a_study_as_it_was_written_if_that_fits(api):
    sizes = []
    written = {"scenarios": {"success": np.array([0.1, 0.3]), "n": range(5, 7)}, "designs": ("FR",)}
    with Client(api.url) as client:
        client._http.event_hooks["request"] = [lambda request: sizes.append(len(request.content))]
        job = client.submit(MappingProxyType(written | {"seed": np.int64(1)}))
        assert job.request == Study(**written, seed=1)
        assert sizes[0] < 100
        # curl could write each of these as 1e-4.
        assert client.submit(written | {"missingness": [1e-4] * (LIMIT // 6)}).status == "queued"


def test_a_request_of_megabytes_can_be_changed_and_posted_again(http):
    designs = [{"rule": "RTS", "power": power / 1000} for power in range(20_000)]
    study = {"scenarios": "S8", "designs": designs, "replications": 1}
    request = http.post(DRY_RUN, json=study).json()["request"] | {"seed": 5}
    assert len(compact(study)) < 2**20 < len(compact(request)) / 2
    assert http.post(DRY_RUN, content=json.dumps(request, indent=2)).json()["request"] == request


def test_nothing_else_may_pass_the_limit(api):
    small = {"scenarios": "S8", "designs": "FR"}
    request = api.http.post(DRY_RUN, json=small).json()["request"]
    for body in (
        compact(small).ljust(LIMIT + 1),
        compact(small | {"designs": ["FR"] * LIMIT}),
        compact(request | {"missingness": [0] * 2 * LIMIT}),
        compact(request | {"designs": request["designs"] + ["FR"] * LIMIT}),
        compact(request).ljust(100 * LIMIT),
        iter([compact(request).encode(), *[b" " * LIMIT] * 100]),
        b"\xff" * (LIMIT + 1),
    ):
        assert api.http.post(DRY_RUN, content=body).status_code == 413
    assert api.http.post("/v1/traces", content=" " * (LIMIT + 1)).status_code == 413
