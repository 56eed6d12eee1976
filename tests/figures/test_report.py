"""The report: what it says, and how it looks on screen and on paper."""

import base64
import json
import re
import subprocess
from functools import cache
from html import escape, unescape
from xml.etree import ElementTree

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.releases.recorded import FIRST
from tests.support.figures import STOPPING, laid_out, source, words
from tests.support.servers import program
from tests.support.studies import HOSTILE_NAMES, NO_CONTROL, PLANNED, SMALL
from trialbandit.report.document import worked_example
from trialbandit.report.document.report import report
from trialbandit.report.figures import example_trials
from trialbandit.version import ENGINE_VERSION

# Every section, the widest tables, and a figure that is too tall for one page.
CROWDED = SMALL | {
    "name": HOSTILE_NAMES[0],
    "arm_names": ["placebo", HOSTILE_NAMES[0], "high_dose_" * 4],
    "scenarios": [
        {"name": HOSTILE_NAMES[2], "success": [0.2, 0.2, 0.2], "n": 30},
        {"success": [0.1, 0.1, 0.9], "n": {"power": 0.6, "max": 60}},
    ],
    "designs": [
        {"rule": "FR", "block": 4, "label": "A" * 70},
        {"rule": "FR", "ratio": [2, 1, 1], "control_share": "sqrt", "stopping": STOPPING},
    ],
    "missingness": [{"on_success": [0.1, 0.1, 0.2], "on_failure": 0.25}, 0],
    "imputation": ["mean_after_first", "anchored"],
    "analysis": {"calibrate": True, "alpha": 0.1},
    "replications": 100,
}


def written(study):
    return report(laid_out(study), ENGINE_VERSION, source(study))


@cache
def crowded():
    return written(CROWDED)


def images(page):
    return [base64.b64decode(data) for data in re.findall(r'base64,([^"]*)"', page)]


def test_it_leads_with_warnings_and_findings_and_numbers_its_exhibits():
    page = crowded()
    assert re.findall(r"<h2.*?>\d\. (.*?)</h2>", page) == [
        "Findings",
        "Design",
        "Methods",
        "Results",
        "Estimation",
        "Stopping by look",
        "The sample size found",
        "An example trial",
        "Reproducing this report",
    ]
    by_cell, warning, *findings = re.findall(r'<li class="(?:caution|info)">(.*)</li>', page)
    assert ("null_missingness" in by_cell, "PBR" in warning) == (True, True)
    assert any("60% power" in finding for finding in findings)
    for exhibit, tag in (("Figure", "<img"), ("Table", "<table")):
        numbers = re.findall(rf"<b>{exhibit} (\d+)\.</b> [A-Z].*\.</figcaption>", page)
        assert numbers == [str(number + 1) for number in range(page.count(tag))]
    assert "Coverage</span>" in page.partition('id="estimation"')[2]


def test_it_stands_alone_and_keeps_names_as_text():
    page = crowded()
    assert "<script" not in page
    assert escape(HOSTILE_NAMES[0]) in page
    assert all(url.startswith(("data:", "#")) for url in re.findall(r'(?:src|href)="(.*?)"', page))
    assert not re.search(r"\b(service|server|job)s?\b", re.sub(r'base64,[^"]*', "", page))


def printed_study(page):
    return json.loads(unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]))


def test_the_study_at_its_end_is_the_one_that_was_run():
    assert laid_out(printed_study(crowded())).study == laid_out(CROWDED).study


def prose(page):
    return " ".join(unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.S)).split())


def test_a_plans_report_opens_with_its_designs_and_then_how_they_fare():
    page = written(PLANNED)
    assert re.findall(r"<h2.*?>\d\. (.*?)</h2>", page)[:2] == ["The designs as planned", "Findings"]
    text = prose(page)
    assert "Table 1. The designs as planned for the scenario 'hoped for'" in text
    assert "Table 2. How each design fares" in text
    assert "leaves out the error of a calibrated critical value" in text
    assert "on both arms. Each design keeps the n of the plan." in text
    assert "no plan" not in text
    assert laid_out(printed_study(page)).study == laid_out(PLANNED).study


def test_a_report_with_no_control_speaks_of_none_and_keeps_to_probabilities():
    page = written(NO_CONTROL)
    text = prose(page)
    assert not re.search("control|experimental|not on arm 0|1\\.960", text, re.IGNORECASE)
    assert "Beta(1, 1). Allocation ignores that, but it is used to choose the winner." in text
    assert "Statistic (probability)" in text
    assert re.findall("<h3>Analysis (.*?)</h3>", page) == ["‘written’", "‘tuned’"]
    assert "Under the analysis 'written', these bounds are used as written" in text
    assert "The study has no plan" in text
    assert laid_out(printed_study(page)).study == laid_out(NO_CONTROL).study


@pytest.fixture(scope="module")
def page(browser):
    page = browser.new_page()
    page.set_content(crowded())
    yield page
    page.close()


def test_on_screen_it_is_accessible_and_nothing_is_cut_off(page):
    too_wide = "found => found.filter((e) => e.scrollWidth > e.clientWidth).length"
    page.set_viewport_size({"width": 1280, "height": 800})
    assert page.eval_on_selector_all("html, .scrolls", too_wide) == 0
    page.set_viewport_size({"width": 375, "height": 800})
    assert page.eval_on_selector_all("html", too_wide) == 0
    found = Axe().run(page).response["violations"]
    assert [v["id"] for v in found if v["impact"] in ("serious", "critical")] == []


def test_it_prints_on_numbered_a4_pages_in_type_of_at_least_8_points(page, tmp_path):
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    # At this zoom there are three units to a point.
    command = [program("pdftohtml", "poppler-utils"), "-xml", "-i", "-stdout", "-zoom", "3"]
    printed = subprocess.run([*command, tmp_path / "report.pdf"], capture_output=True, check=True)
    sheets = ElementTree.fromstring(printed.stdout).findall("page")
    for number, sheet in enumerate(sheets, start=1):
        assert int(sheet.get("width")) / 3 == pytest.approx(595, abs=1)
        assert f"Page {number} of {len(sheets)}" in "".join(sheet.itertext())
        assert all(int(font.get("size")) >= 3 * 8 for font in sheet.iter("fontspec"))
        edges = [int(text.get("left")) + int(text.get("width")) for text in sheet.iter("text")]
        assert max(edges) / 3 < 595 - 44
    # Figures are printed as text, so the above holds for them too.
    assert b"a size tried" in printed.stdout
    assert all(float(re.search(rb'height="(.*?)pt"', svg)[1]) < 680 for svg in images(crowded()))


def test_cells_of_the_first_release_get_their_report():
    study, cells = FIRST.asked.STUDIES["eight arms"], FIRST.recorded("cells.json.xz")["eight arms"]
    assert "power" not in cells[0]["metrics"]
    page = report(laid_out(study), "1", source(study, cells))
    assert "margin" not in printed_study(page)["analysis"]
    assert "Power" in words(images(page)[0])
    assert f"{100 * cells[0]['arms'][7]['coverage']['mean']:.0f}%" in page


def wait_to_be_cancelled(trial, seed, cancellation):
    while True:
        cancellation.check()


def run_out_of_memory(trial, seed, cancellation):
    raise MemoryError


@pytest.mark.parametrize(
    ("follow", "reason"),
    [(wait_to_be_cancelled, "it was not ready"), (run_out_of_memory, "it could not be simulated")],
)
def test_the_report_never_fails_over_its_example_trial(monkeypatch, follow, reason):
    monkeypatch.setattr(worked_example, "MOST_SECONDS", 0.2 if "ready" in reason else 600)
    monkeypatch.setattr(example_trials, "follow", follow)
    assert f"FR is left out, because {reason}" in written(SMALL | {"designs": "FR"})
