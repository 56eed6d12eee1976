import pytest

from tests.support.studies import SMALL


def test_head_gives_the_headers_of_get_on_every_route(service, http):
    service.cells(job := service.submit(SMALL))
    schema = http.get("/openapi.json").json()["paths"]
    paths = [
        path.format(id=job.rpartition("/")[2], kind="distribution", number=1)
        for path, methods in schema.items()
        if "get" in methods
    ]
    for path in [*paths, "/", "/docs", "/static/style.css", "/v1/jobs/none", "/v1/jobs?limit=0"]:
        head, get = http.head(path), http.get(path)
        assert (head.status_code, head.content) == (get.status_code, b""), path
        assert head.headers.keys() == get.headers.keys(), path
        assert head.headers["content-type"] == get.headers["content-type"]
    assert int(http.head(job).headers["content-length"]) == len(http.get(job).content)
    assert "Traceback" not in service.log


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PUT", "/v1/jobs", "GET, HEAD, POST"),
        ("OPTIONS", "/v1/jobs/any", "DELETE, GET, HEAD"),
        ("HEAD", "/v1/jobs/any/cancel", "POST"),
        ("GET", "/v1/traces", "POST"),
        ("POST", "/healthz", "GET, HEAD"),
        ("POST", "/", "GET, HEAD"),
        ("POST", "/static/style.css", "GET, HEAD"),
    ],
)
def test_allow_lists_every_method_of_a_path(http, method, path, allowed):
    reply = http.request(method, path)
    assert (reply.status_code, reply.headers["allow"]) == (405, allowed)
