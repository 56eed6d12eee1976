"""Findings and tables from the service."""

from tests.support.studies import ENDLESS, PLANNED, SMALL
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


def test_results_csv_and_tables_filter_by_analysis(service, http):
    study = SMALL | {"analysis": [{"test": "score"}, {"test": "wald"}]}
    path = service.ended(service.submit(study))["links"]["self"]
    cells = http.get(f"{path}/results?analysis=1").json()["items"]
    assert [(cell["index"], cell["analysis"]["test"]) for cell in cells] == [
        (1, "wald"),
        (3, "wald"),
    ]
    rows = http.get(f"{path}/results.csv?analysis=0&design=UCB").text.splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == ["2"]
    page = http.get(f"{path}/tables?analysis=1").json()
    assert ("Wald" in page["analysis"], "score" in page["analysis"]) == (True, False)
    assert page["items"][0]["caption"].endswith("the analysis 'test=wald'.")
    assert http.get(f"{path}/results?analysis=2").json()["items"] == []
    assert http.get(f"{path}/results?analysis=-1").status_code == 422


def test_a_plans_designs_come_once_over_all_the_pages(service, http):
    path = service.ended(service.submit(PLANNED))["links"]["self"]
    pages = [http.get(f"{path}/tables?limit=4&cursor={first}").json() for first in (0, 4, 8)]
    planned = [table for page in pages for table in page["items"] if table["kind"] == "designs"]
    assert [row[0] for table in planned for row in table["rows"]] == ["FR", "GS", "GS", "own"]
    filtered = http.get(f"{path}/tables?scenario=no effect").json()["items"][0]
    assert (filtered["caption"], filtered["scenario"]) == (planned[0]["caption"], "hoped for")


def test_an_unfinished_job_has_partial_tables_and_no_findings(service, http):
    path = service.submit(ENDLESS)
    http.post(f"{path}/cancel")
    assert [http.get(f"{path}/{end}").status_code for end in ("findings", "tables")] == [409, 409]
    assert http.get(f"{path}/tables?partial=true").json()["items"] == []
