"""The page, in a real browser."""

import json
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.servers import program
from tests.support.studies import ENDLESS, HOSTILE_NAMES, SMALL

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium chromium-browser google-chrome", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    local = ("http://127.0.0.1:", "blob:", "data:")
    page.on("request", lambda request: request.url.startswith(local) or trouble.append(request))
    yield page
    page.close()
    assert trouble == []


def expect_a_figure(page):
    expect(page.locator("#figure")).to_be_visible()
    assert page.locator("#figure").evaluate("async (i) => (await i.decode(), i.naturalWidth)") > 300


def test_from_the_empty_form_to_a_figure_by_keyboard(page, service):
    page.goto(service.url)
    success = page.get_by_label("Success per arm")
    success.focus()
    page.keyboard.type("0.3, 50")
    page.keyboard.press("Tab")
    page.keyboard.type("60\n")
    expect(success).to_have_attribute("aria-invalid", "true")
    expect(success).to_be_focused()
    beside = page.locator(f"#{success.get_attribute('aria-describedby')}")
    expect(beside).to_contain_text("write 50% as 0.5")

    success.fill("0.3, 0.5")
    page.get_by_role("button", name="Add a design").press("Enter")
    page.keyboard.type("UCB")
    page.get_by_label("Rates", exact=True).fill("0,1")
    expect(page.locator("#missingness")).to_contain_text("Write numbers like 0.3")
    page.get_by_label("Rates", exact=True).fill("0, 0.2")
    expect(page.locator("#size")).to_have_text("4 cells, 2,400,000 simulated patients")
    expect(beside).to_be_empty()
    curl = subprocess.check_output(page.locator("#curl").text_content(), shell=True)
    assert json.loads(curl)["progress"]["cells_total"] == 4

    success.press("Enter")
    expect_a_figure(page)
    expect(page.locator("#results tbody tr")).to_have_count(4)
    for name, start in (
        ("CSV", "index,"),
        ("JSON", '{"engine_version"'),
        ("the report", "<!doctype"),
    ):
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("button", name=f"Download {name}").press("Enter")
        assert download.value.path().read_text().lstrip().startswith(start)


@pytest.mark.parametrize(
    ("example", "cells"),
    [("first-study", 48), ("real-trial", 12), ("sample-size", 30), ("whole-study", "17,280")],
)
def test_an_example_fills_the_form(page, service, example, cells):
    page.goto(service.url)
    page.get_by_label("Start from an example").select_option(example)
    expect(page.locator("#size")).to_contain_text(f"{cells} cells")


def test_an_earlier_job_is_found_with_its_names_as_text(page, service):
    designs = [{"rule": "FR", "label": name} for name in HOSTILE_NAMES]
    service.cells(service.submit(SMALL | {"name": HOSTILE_NAMES[0], "designs": designs}))
    page.goto(f"{service.url}/#jobs")
    page.get_by_role("link", name=HOSTILE_NAMES[0]).first.click()
    expect_a_figure(page)
    assert page.locator("#results td:nth-child(3)").all_text_contents() == HOSTILE_NAMES
    page.get_by_role("button", name="Edit as a new study").click()
    expect(page.locator("#size")).to_contain_text("4 cells")
    expect(page.get_by_label("Study name")).to_have_value(HOSTILE_NAMES[0])


def test_editing_a_job_leaves_no_stale_names(page, service):
    job = service.submit(SMALL | {"scenarios": {"success": [0.3, 0.5], "n": 40}, "designs": "FR"})
    page.goto(f"{service.url}/#job/{job.rpartition('/')[2]}")
    page.get_by_role("button", name="Edit as a new study").click()
    page.get_by_label("Rule").select_option("UCB")
    page.get_by_label("Success per arm").fill("0.2, 0.8")
    page.get_by_role("button", name="Run the study").click()
    expect(page.locator("#results tbody")).to_contain_text("0.2 vs 0.840UCB")


def test_a_key_is_asked_for_and_a_job_is_cancelled(page, deployment):
    deployment.settings["API_KEYS"] = "ann:s3cret"
    api = deployment.serve("--workers", "0")
    job = api.submit(ENDLESS, Authorization="Bearer s3cret")
    page.goto(f"{api.url}/#job/{job.rpartition('/')[2]}")
    for key, place, words in (("wrong", "#notice", "not accepted"), ("s3cret", "#job", "Queued")):
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")
        expect(page.locator(place)).to_contain_text(words)
    page.get_by_role("button", name="Cancel the job").click()
    expect(page.locator("#job-status")).to_contain_text("Cancelled")


def test_the_api_reference_needs_no_other_host(page, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("Submit Job").click()
    expect(page.get_by_text("hoped for").first).to_be_visible()
