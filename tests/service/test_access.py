import pytest

from tests.support.processes import Deployment
from tests.support.studies import SMALL

ANN, BOB = ({"Authorization": f"Bearer {key}"} for key in ("ann-s3cret", "bob:s3cret"))


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("keys")) as deployment:
        deployment.settings |= {
            "API_KEYS": "ann:ann-s3cret, bob:bob:s3cret",
            "MAX_UNFINISHED_JOBS": 2,
        }
        yield deployment.serve("--workers", "0")


def routes(api, job_id):
    for path, methods in api.http.get("/openapi.json").json()["paths"].items():
        if path.startswith("/v1"):
            yield from ((m, path.format(id=job_id, kind="trial", number=1)) for m in methods)


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer ann-s3cre", "Basic ann-s3cret"])
def test_every_route_needs_a_key(api, header):
    for method, path in routes(api, "any"):
        reply = api.http.request(method, path, headers={"Authorization": header})
        assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer")
    assert all(api.http.get(path).is_success for path in ("/", "/docs", "/readyz", "/metrics"))


def test_owners_are_kept_apart_and_keys_are_not_logged(api):
    key = {"Idempotency-Key": "k"}
    anns, bobs = api.submit(SMALL, **ANN, **key), api.submit(SMALL, **BOB, **key)
    job_id = anns.rpartition("/")[2]
    tried = [api.http.request(m, p, headers=BOB) for m, p in routes(api, job_id) if job_id in p]
    assert {reply.status_code for reply in tried} == {404}
    listed = api.http.get("/v1/jobs", headers=BOB).json()["items"]
    assert [job["links"]["self"] for job in listed] == [bobs]

    api.submit(SMALL, **ANN)
    refused = api.http.post("/v1/jobs", json=SMALL, headers=ANN)
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "5")
    assert api.submit(SMALL, **ANN, **key) == anns
    assert api.submit(SMALL, **BOB)
    assert job_id in api.log
    assert "s3cret" not in api.log


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "localhost.example"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "[::1]:1", "Sec-Fetch-Site": "same-origin"}, 200),
    ],
    ids=str,
)
def test_without_keys_other_sites_are_turned_away(http, headers, status):
    assert http.post("/v1/jobs?dry_run=true", json=SMALL, headers=headers).status_code == status


def test_without_keys_the_service_stays_on_loopback(deployment):
    refused = deployment.run("serve", "--host", "0.0.0.0", "--port", "0")
    assert refused.returncode == 2
    assert "TRIALBANDIT_ALLOW_ANONYMOUS" in refused.stderr


def test_malformed_keys_are_refused_without_being_shown(deployment):
    deployment.settings["API_KEYS"] = "s3cret"
    refused = deployment.run("serve", "--port", "0")
    assert (refused.returncode, "TRIALBANDIT_API_KEYS" in refused.stderr) == (2, True)
    assert "s3cret" not in refused.stderr + refused.stdout
