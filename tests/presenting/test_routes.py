"""Findings and tables from the service."""

from tests.support.studies import ENDLESS, SMALL
from trialbandit import Job, simulate


def test_a_job_has_the_librarys_findings(service, http):
    job = service.ended(service.submit(SMALL))
    found = http.get(job["links"]["findings"]).json()["items"]
    assert found == [finding.model_dump() for finding in simulate(SMALL).findings()] != []
    del job["links"]["findings"]
    assert Job(**job).links.findings is None


def test_tables_come_in_pages_and_take_the_filters(service, http):
    path = service.ended(service.submit(SMALL))["links"]["self"]
    first = http.get(f"{path}/tables?limit=1").json()
    second = http.get(f"{path}/tables?limit=1&cursor={first['next_cursor']}").json()
    assert [page["items"][0]["rows"][0][0] for page in (first, second)] == ["FR", "UCB"]
    assert first["items"][0]["caption"] == second["items"][0]["caption"]
    assert (second["next_cursor"], "z = 1.960" in second["analysis"]) == (None, True)
    assert http.get(f"{path}/tables?design=ucb").json() == second


def test_an_unfinished_job_has_partial_tables_and_no_findings(service, http):
    path = service.submit(ENDLESS)
    http.post(f"{path}/cancel")
    assert [http.get(f"{path}/{end}").status_code for end in ("findings", "tables")] == [409, 409]
    assert http.get(f"{path}/tables?partial=true").json()["items"] == []
