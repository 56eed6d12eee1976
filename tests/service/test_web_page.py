"""The page, in a real browser."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.studies import ENDLESS, HOSTILE_NAMES, SMALL
from trialbandit import Results, Study

expect.set_options(timeout=60_000)

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.json"))
LOOKS = {
    "looks": [0.25, 0.5],
    "efficacy": {"spending": "pocock"},
    "futility": {"z": [0, 0.5, None]},
}
SPENT = {
    "looks": [0.25, 0.5],
    "efficacy": {"spending": "kim_demets", "gamma": 2, "skip": [0]},
    "futility": {"spending": "hwang_shih_decani", "gamma": 0, "power": 0.9, "skip": [0, 1]},
}
ALIKE = {"difference": 0.1, "probability": [None, 0.9, 0.8]}
RATIOS = {"sweep": [1, 1.5, 2]}
# Between them, these set every setting to something other than its default.
UNUSUAL = [
    {
        "name": " two\nlines ",
        "arm_names": ["placebo, oral", "[1]"],
        "scenarios": [
            {"failure": [0.3, 1 / 7], "n": [200, 300], "delay": 3, "drift": -1e-7},
            {"name": "S7", "n": 250},
            {"name": "S8", "success": [0.2, 0.4], "n": 200},
            {"name": "0.1 vs 0.2", "success": [0.3, 0.5], "n": 200},
        ],
        "designs": [
            {"rule": "FR", "ratio": [1, 2], "label": "FR", "stopping": {}},
            {"rule": "PBR", "ratio": [2, 1], "repeats": [3], "stopping": LOOKS | {"shrink": True}},
            {"rule": "RTS", "power": 0, "posterior_draws": 9, "prior": [[1, 2], [0.5, 1e-6]]},
            {"rule": "TTS", "label": "TTS (tuned=yes)", "burn_in": 5, "control_share": "sqrt"},
            {"rule": "RPW", "initial_balls": [1, 2], "added_balls": 0, "control_share": 0.4},
            {"rule": "RandUCB", "points": 5, "lower": -1, "upper": 2, "sigma": 1},
            {"rule": "FLGI", "discount": 0.9, "block": 10, "min_probability": 0.1},
            {"rule": "DBCD", "target": "Neyman", "count": "outcomes", "gamma": 0},
            {"rule": "ERADE", "target": "urn", "alpha": 0.25},
            {"rule": "FR", "stopping": SPENT},
            {"rule": "FR", "stopping": LOOKS | {"futility": {"predictive": [0.1, None, None]}}},
            {"rule": "FR", "stopping": LOOKS | {"futility": {"conditional_power": 0.2}}},
            {
                "rule": "DP",
                "stopping": {
                    "looks": {"every": 50, "first": 80},
                    "efficacy": {"z": 3},
                    "futility": {"probability": 0.1, "difference": 0, "binding": True},
                    "stop_on": "all",
                },
            },
        ],
        "missingness": [
            0.1,
            [0, 0.3],
            {"on_success": 0.05, "on_failure": [0.1, 0.2]},
            {"sweep": 0.2, "arms": "each"},
        ],
        "imputation": [
            {"method": "anchored", "after": 0, "replace": False},
            {"method": "mean", "initial": 0},
        ],
        "analysis": {"margin": 0.1, "calibrate": True, "null_success": [0.4], "missing": "exclude"},
        "seed": 2**53 - 1,
    },
    {
        "scenarios": {"success": [0.3, 0.5], "n": {"power": 0.8, "min": 50, "max": 900, "step": 2}},
        "designs": {
            "rule": "RTS",
            "stopping": {"looks": 0.5, "compare": "best", "efficacy": {"probability": [None, 0.9]}},
        },
        "missingness": [[0.1], [0.2]],
        "analysis": {
            "test": "stratified",
            "periods": 4,
            "alternative": "less",
            "alpha": 0.1,
            "critical_value": 2,
            "estimator": "ipw",
            "interval": "adjusted",
        },
        "replications": 500,
    },
    {
        "scenarios": [
            {"name": "truth", "success": [0.3, {"sweep": [0.3, 0.4]}], "delay": {"sweep": [0, 5]}},
            {"name": "Hoped for", "success": [0.3, 0.6], "n": {"power": 0.8}},
            "S7",
        ],
        "designs": [
            {"rule": "UCB", "burn_in": {"sweep": {"from": 2, "to": 8, "by": 2}}},
            {"rule": "FR", "label": "mine (burn_in=2)", "critical_value": 2.1},
        ],
        "missingness": [0, 0.1, 0.2, {"on_failure": [0, {"sweep": [0.1, 0.2, 0.4]}]}],
        "analysis": [
            {"calibrate": True, "null_missingness": [0, [0, 0.1], {"sweep": [0.2, 0.3]}]},
            {"label": "as failures", "missing": "failure"},
            {"multiplicity": "dunnett", "superior_by": 0.05},
            {"alpha": {"sweep": [0.01, 0.025, 0.05]}},
        ],
        "plan": {"scenario": "hoped for", "missingness": {"on_success": 0, "on_failure": 0}},
    },
    {
        "scenarios": [
            {"values": [0, 1, 2], "probabilities": [[0.2, 0.3, 0.5], [0.4, 0.3, 0.3]], "n": 90},
            {"values": [2, 1, 0], "probabilities": [0.5, 0.3, 0.2], "odds_ratio": [1, RATIOS]},
            {"mean": [1, 1.5], "sd": [1, 2], "better": "higher", "unit": "<b>µg</b>, 5"},
        ],
        "designs": [{"rule": "DBCD", "target": "ZR", "ideal": 3}, "ERADE"],
        "missingness": {"on_failure": 0.2, "threshold": {"sweep": [0.5, 1, 2]}},
        "imputation": ["mean", {"method": "value", "value": [0, 2]}],
        "analysis": [{"missing": [2, 0], "test": "student"}, {"missing": "exclude"}],
        "plan": {"missingness": {"on_failure": 0.1, "threshold": 0}},
    },
    {
        "scenarios": {"success": [0.3, 0.4, 0.5], "n": 200, "delay": 10},
        "designs": [
            {"rule": "RTS", "weighting": "information", "joins": [0, 0, 0.25], "cap": 60},
            {"rule": "FR", "stopping": LOOKS | {"keep": [None, 1, None]}},
            {"rule": "FR", "stopping": LOOKS | {"expected_success": {"predictive": 0.9}}},
            {"rule": "FR", "stopping": LOOKS | {"equivalence": ALIKE}},
        ],
        "analysis": {"controls": "all"},
    },
]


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


def sized(service, study):
    """The study as the service reads it, but for a seed that it would draw."""
    reply = service.http.post("/v1/jobs?dry_run=true", json=study)
    assert reply.is_success, reply.text
    return reply.json()["request"] | {"seed": study.get("seed")}


def open_file(page, content):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Open a file").click()
    chooser.value.set_files({"name": "mine.json", "mimeType": "text/plain", "buffer": content})


def saved(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as a file").click()
    return json.loads(download.value.path().read_bytes())


def expect_usable(page):
    """Nothing serious for axe, and nothing beyond the page's edge on a laptop or a phone."""
    for width in (375, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    found = Axe().run(page).response["violations"]
    assert [v for v in found if v["impact"] in ("serious", "critical")] == []


def expect_a_figure(page):
    expect(page.locator("#figure")).to_be_visible()
    assert page.locator("#figure").evaluate("async (i) => (await i.decode(), i.naturalWidth)") > 300


def test_from_the_empty_form_to_a_figure_by_keyboard(page, service):
    page.goto(service.url)
    # Fields that are merely still empty are not mistakes yet.
    expect(page.locator("#size")).to_have_text("Not complete yet")
    expect(page.locator("[aria-invalid]")).to_have_count(0)
    success = page.get_by_label("Success per arm")
    success.focus()
    page.keyboard.type("0.3, 50")
    page.keyboard.press("Tab")
    page.keyboard.type("60\n")
    expect(success).to_have_attribute("aria-invalid", "true")
    expect(success).to_be_focused()
    beside = page.locator(f"#{success.get_attribute('aria-describedby').split()[0]}")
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
    expect(page.locator("#results tbody tr:visible")).to_have_count(4)
    expect(page.locator("#reading")).to_contain_text(re.compile("score.*2.5%.*1.960"))
    for name, start in (
        ("CSV", "index,"),
        ("JSON", '{"engine_version"'),
        ("the report", "<!doctype"),
    ):
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("button", name=f"Download {name}").press("Enter")
        assert download.value.path().read_text().lstrip().startswith(start)
        if name == "JSON":
            assert len(Results.load(download.value.path()).items) == 4


def test_every_example_goes_through_the_form_unchanged(page, service):
    page.goto(service.url)
    for path in EXAMPLES:
        study = json.loads(path.read_bytes())
        page.get_by_label("Start from an example").select_option(label=study["name"])
        expect(page.get_by_label("Study name")).to_have_value(study["name"])
        assert sized(service, saved(page)) == sized(service, study)
        expect(page.locator("#fields details[open]:not(:has(.warning:not(:empty)))")).to_have_count(
            0
        )


@pytest.mark.parametrize(
    ("study", "encoding"),
    list(zip(UNUSUAL, ["utf-16", "utf-8-sig", "utf-8", "utf-16", "utf-8"], strict=True)),
)
def test_a_file_goes_through_the_form_and_a_reload_unchanged(page, service, study, encoding):
    page.goto(service.url)
    open_file(page, json.dumps(study).encode(encoding))
    expect(page.locator("#size")).to_contain_text("cells")
    page.reload()
    assert sized(service, saved(page)) == sized(service, study)


def test_the_unusual_studies_use_every_setting():
    def names(value):
        parts = value.values() if isinstance(value, dict) else value
        inner = (names(part) for part in parts if isinstance(part, dict | list))
        return set(value if isinstance(value, dict) else ()).union(*inner)

    schemas = Study.model_json_schema()["$defs"].values()
    settings = set(Study.model_fields).union(*(schema.get("properties", ()) for schema in schemas))
    assert settings - names(UNUSUAL) == set()


def test_a_file_with_a_mistake_leaves_the_form_as_it_was(page, service):
    page.goto(service.url)
    page.get_by_label("Study name").fill("an hour's work")
    open_file(page, json.dumps(SMALL | {"designs": ["FR", "UBC"]}).encode())
    expect(page.locator("#notice")).to_contain_text("mine.json was not opened.\n/designs/1: ")
    expect(page.get_by_label("Study name")).to_have_value("an hour's work")


def test_advanced_settings_are_typed_and_explained(page, service):
    page.goto(service.url)
    expect(
        page.locator("#scenarios input:visible, #designs :is(input, select):visible")
    ).to_have_count(5)
    for summary in page.locator("#fields summary").all():
        summary.click()
    page.get_by_role("checkbox", name="Interim looks").check()
    futility = page.get_by_role("group", name="Futility")
    boxes = futility.locator("label:visible")
    expect(boxes).to_have_text(["Given by"])
    futility.get_by_label("Given by").select_option("Conditional power")
    expect(boxes).to_have_text(["Given by", "Conditional power", "Design power", "Binding"])
    futility.get_by_label("Design power").fill("0.8")
    futility.get_by_label("Given by").select_option("Bound as z")
    futility.get_by_label("Bound as z").fill("0, none")
    page.get_by_role("group", name="Efficacy").get_by_label("Given by").select_option("spending")
    for label, text in {
        "Patients (one": "200",
        "Failure per arm": "0.3 0.2",
        "Power": "0.9",
        "Ratio": "1:2",
        "Label": "mine",
        "Looks at": "0.5, 0.25",
        "Arm names": "usual care, new drug",
    }.items():
        page.get_by_label(re.compile(f"^{re.escape(label)}")).fill(text)
    expect(page.get_by_label("Looks at")).to_have_accessible_description(re.compile("must rise"))

    page.get_by_role("button", name="Explain each setting").click()
    for field in page.locator("#fields .field:not([hidden])").all():
        expect(field.locator("small")).to_have_text(re.compile(r"\w+ \w+"), use_inner_text=True)
    expect_usable(page)

    page.get_by_label("Looks at").fill("0.5")
    page.get_by_label("Rule", exact=True).select_option("PBR")
    study = saved(page)
    assert study["arm_names"] == ["usual care", "new drug"]
    assert study["scenarios"] == [{"failure": [0.3, 0.2], "n": {"power": 0.9}}]
    bounds = {"efficacy": {"spending": "obrien_fleming"}, "futility": {"z": [0, None]}}
    assert study["designs"] == [
        {"rule": "PBR", "ratio": [1, 2], "label": "mine", "stopping": {"looks": 0.5, **bounds}}
    ]
    expect(page.locator("#designs summary")).to_contain_text("Futility, Bound as z: 0, none")


def test_the_outcome_decides_the_fields_and_choices(page, service):
    def offered(label):
        options = page.get_by_label(label, exact=True).locator("option")
        return set(options.evaluate_all("(all) => all.map((option) => option.value)"))

    page.goto(service.url)
    outcome = page.get_by_role("combobox", name=re.compile("^Outcome"))
    page.get_by_label("Success per arm").fill("0.3, 0.5")
    page.get_by_label("Patients (one").fill("60")
    page.get_by_label("Rule", exact=True).select_option("RPW")
    page.get_by_label("Test", exact=True).select_option("fisher")
    page.get_by_label("Missing outcomes count as").select_option("failure")
    page.get_by_label("Missing", exact=True).select_option("outcome")
    assert "value" not in offered("Imputation")
    expect(page.locator("[name$=threshold], [name=mean]")).to_have_count(0)

    outcome.select_option("Normal")
    page.reload()
    expect(page.locator("#size")).to_have_text("Not complete yet")
    expect(page.locator("[name=success], [name=failure], [name=prior]")).to_have_count(0)
    assert not offered("Rule") & {"RPW", "DP"}
    assert offered("Test") == {"welch", "student", "posterior", "stratified"}
    assert offered("Imputation") == {"none", "mean", "posterior", "value"}
    page.get_by_role("button", name="Run the study").click()
    expect(page.get_by_label("Mean per arm")).to_be_focused()
    expect(page.locator("#scenarios")).to_contain_text("control first: This is required.")
    page.get_by_label("Mean per arm").fill("7, 6 or 6.5")
    page.get_by_label("SD", exact=True).fill("2,5")
    expect(page.locator("#scenarios")).to_contain_text("SD: Write numbers like 0.3")
    page.get_by_label("SD", exact=True).fill("2.5")
    page.get_by_label("Which is better").select_option("lower")
    page.get_by_label("Unit", exact=True).fill("days")
    shared = {"better": "lower", "unit": "days", "n": 60}
    study = saved(page)
    assert study["scenarios"] == [{"mean": [7, {"sweep": [6, 6.5]}], "sd": 2.5, **shared}]
    assert (study["designs"], study["analysis"]) == ([{"rule": "FR"}], {})

    outcome.select_option("Scale")
    page.get_by_label("Values of the scale").fill("0,1,2")
    rows = page.get_by_label("Probabilities")
    rows.fill("0.2\t0.3\t0.5\n0.4, 0.3, 0.1\n")
    expect(rows).to_have_accessible_description(re.compile("adds up to 0.8"))
    rows.fill("0.2\t0.3\t0.5\n0.4, 0.3, 0.3\n")
    page.get_by_label("On failure, per arm", exact=True).fill("0.2")
    page.locator("#missingness").get_by_label("Threshold").fill("1")
    page.get_by_label("Test", exact=True).select_option("wilcoxon")
    page.get_by_label("Missing outcomes count as").fill("2")
    expect_usable(page)
    study = saved(page)
    chances = [[0.2, 0.3, 0.5], [0.4, 0.3, 0.3]]
    assert study["scenarios"] == [{"values": [0, 1, 2], "probabilities": chances, **shared}]
    assert study["missingness"] == [{"on_failure": 0.2, "threshold": 1}]
    assert study["analysis"] == {"missing": 2, "test": "wilcoxon"}


def test_sweeps_open_as_one_row_and_only_the_plans_scenario_has_a_size(page, service):
    page.goto(service.url)
    open_file(page, json.dumps(UNUSUAL[2]).encode())
    expect(page.locator("#size")).to_contain_text("cells")

    def values(name, key="value"):
        return page.locator(f"[name='{name}']").evaluate_all(f"(all) => all.map((i) => i.{key})")

    assert values("success") == ["0.3, 0.3 or 0.4", "0.3, 0.6", ""]
    assert values("delay") == ["0 or 5", "", ""]
    assert values("n", "placeholder") == ["the plan's", "to be found", "the plan's"]
    assert values("burn_in") == ["2 to 8 by 2", ""]
    assert values("alpha") == ["", "", "", "0.01 or 0.025 or 0.05"]
    assert values("label") == ["", "mine (burn_in=2)", "", "as failures", "", ""]


def test_a_plan_sweeps_and_analyses_are_typed_and_results_filter_by_analysis(page, service):
    page.goto(service.url)
    page.get_by_label("Success per arm").fill("0.3, 0.6")
    page.get_by_label("Patients (one").fill("60")
    page.get_by_role("button", name="Add a scenario").click()
    page.get_by_label("Success per arm").last.fill("0.3, 0.3 or 0.4")
    page.get_by_label("Rates", exact=True).fill("0 to 0.3")
    page.get_by_label("Replications").fill("400")
    for summary in page.locator("#designs summary, #analysis summary").all():
        summary.click()
    page.get_by_label("Burn-in per arm").fill("2, 5")
    page.get_by_label("Calibrate", exact=True).check()
    page.get_by_role("checkbox", name="Fix each design once").check()
    expect(page.locator("#missingness")).to_contain_text("a range like 0 to 0.3 by 0.1")
    page.get_by_label("Rates", exact=True).fill("0 to 0.3 by 0.3")
    page.get_by_label("Plan for the scenario").fill("absent")
    expect(page.get_by_label("Plan for the scenario")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Plan for the scenario").clear()
    page.get_by_label("Plan for the missingness").fill("0, 0.1")
    page.get_by_role("button", name="Add a pattern to calibrate against").click()
    nulls = page.get_by_role("group", name="Calibrate against missingness")
    nulls.get_by_label("Missing", exact=True).select_option("outcome")
    nulls.get_by_label("On failure").fill("0, 20")
    expect(nulls).to_have_attribute("aria-invalid", "true")
    expect_usable(page)
    nulls.get_by_label("On failure").fill("0, 0.2")
    page.get_by_role("button", name="Add an analysis").click()
    page.get_by_label("Test", exact=True).last.select_option("wald")
    assert saved(page) == {
        "scenarios": [{"success": [0.3, 0.6], "n": 60}, {"success": [0.3, {"sweep": [0.3, 0.4]}]}],
        "designs": [{"rule": "FR", "burn_in": {"sweep": [2, 5]}}],
        "missingness": [{"sweep": {"from": 0, "to": 0.3, "by": 0.3}, "arms": "equal"}],
        "imputation": [{"method": "none"}],
        "analysis": [
            {"calibrate": True, "null_missingness": [{"on_failure": [0, 0.2]}]},
            {"test": "wald"},
        ],
        "plan": {"missingness": [0, 0.1]},
        "replications": 400,
    }

    page.get_by_role("button", name="Run the study").click()
    rows = page.locator("#tables details", has_text="Operating characteristics").locator("tbody tr")
    expect(rows).to_have_count(24)
    page.get_by_role("combobox", name="Analysis").select_option(index=2)
    expect(rows).to_have_count(12)
    expect(page.locator("#reading")).to_contain_text("Wald")


def test_a_warning_is_shown_in_the_row_that_its_entry_was_swept_from(page, service):
    page.goto(service.url)
    designs = [{"rule": "UCB", "burn_in": {"sweep": [1, 2, 3]}}, {"rule": "FR", "block": 4}]
    open_file(page, json.dumps(SMALL | {"designs": designs}).encode())
    expect(page.locator("#designs > .entry").nth(1)).to_contain_text("permuted blocks of 4")


def test_an_earlier_job_is_found_with_its_names_as_text(page, service):
    designs = [{"rule": "FR", "label": name} for name in HOSTILE_NAMES]
    service.cells(service.submit(SMALL | {"name": HOSTILE_NAMES[0], "designs": designs}))
    page.goto(f"{service.url}/#jobs")
    page.get_by_role("link", name=HOSTILE_NAMES[0]).first.click()
    expect_a_figure(page)
    assert page.locator("#results td:first-child:visible").all_text_contents() == HOSTILE_NAMES
    page.get_by_role("button", name="Edit as a new study").click()
    expect(page.locator("#size")).to_contain_text("4 cells")
    expect(page.get_by_label("Study name")).to_have_value(HOSTILE_NAMES[0])


def test_editing_a_job_leaves_no_stale_names(page, service):
    job = service.submit(SMALL | {"scenarios": {"success": [0.3, 0.5], "n": 40}, "designs": "FR"})
    page.goto(f"{service.url}/#job/{job.rpartition('/')[2]}")
    page.get_by_role("button", name="Edit as a new study").click()
    page.get_by_label("Rule", exact=True).select_option("UCB")
    page.get_by_label("Success per arm").fill("0.2, 0.8")
    page.get_by_role("button", name="Run the study").click()
    expect(page.locator("#results td").first).to_have_text("UCB")
    latest = service.job(f"/v1/jobs/{page.url.rpartition('/')[2]}")
    assert latest["request"]["scenarios"][0]["name"] == "0.2 vs 0.8"


def test_warnings_and_findings_come_first(page, service):
    page.goto(service.url)
    open_file(page, json.dumps(SMALL | {"missingness": 0.2, "imputation": "failure"}).encode())
    expect(page.locator("#size")).to_contain_text("1 warning")
    shown = page.locator("#study .warning:visible").inner_text()
    page.get_by_role("button", name="Run the study").click()
    expect_a_figure(page)
    job = service.job(f"/v1/jobs/{page.url.rpartition('/')[2]}")
    (warning,) = job["warnings"]
    assert warning["detail"] in shown
    expect(page.locator("#job-warnings")).to_contain_text(warning["detail"])
    findings = service.job(f"{job['links']['self']}/findings")["items"]
    expect(page.locator("#findings li")).to_contain_text([item["text"] for item in findings])
    expect(page.locator("#findings li").first).to_be_in_viewport(ratio=1)

    with page.expect_response(re.compile("metric=ons")):
        page.get_by_label("Metric").select_option("ons")
    expect_usable(page)


def test_a_mistake_in_a_group_marks_the_field_that_was_filled(page, service):
    page.goto(service.url)
    stopping = {"looks": 0.5, "futility": {"probability": 0.1}}
    open_file(page, json.dumps(SMALL | {"designs": {"rule": "FR", "stopping": stopping}}).encode())
    filled = page.locator("[name='stopping.futility.probability']")
    expect(filled).to_have_value("0.1")
    page.get_by_label("Alternative").select_option("two_sided")
    expect(filled).to_have_attribute("aria-invalid", "true")


def test_on_a_phone_later_cautions_make_room_for_the_answer(page, service):
    page.set_viewport_size({"width": 375, "height": 800})
    page.goto(service.url)
    study = {"scenarios": "S7", "designs": "FR", "missingness": {"on_failure": 0.5}, "seed": 1}
    open_file(page, json.dumps(study | {"replications": 200}).encode())
    expect(page.locator("#size")).to_contain_text("1 cell")
    page.get_by_role("button", name="Run the study").click()
    expect(page.locator("#facts li").first).to_be_in_viewport()
    expect(page.locator("#cautions li").last).to_be_hidden()
    page.get_by_role("button", name="more caution").click()
    expect(page.locator("#cautions li").last).to_be_visible()


def test_long_and_wide_tables_are_shown_whole(page, service):
    study = SMALL | {
        "arm_names": [f"Experimental regimen {k}" for k in range(8)],
        "scenarios": [{"name": name, "success": [0.3] * 7 + [0.5], "n": 20} for name in "a&"],
        "designs": {"rule": "FR", "label": "long" * 50},
        "missingness": {"sweep": [k / 200 for k in range(110)], "arms": "control"},
        "replications": 10,
    }
    job = service.submit(study)
    page.goto(f"{service.url}/#job/{job.rpartition('/')[2]}")
    rows = page.locator("#results tbody tr:visible")
    expect(rows).to_have_count(200)
    page.get_by_role("button", name="Show more").click()
    expect(rows).to_have_count(220)
    expect(page.locator("#results table:visible")).to_have_count(2)
    page.get_by_role("combobox", name="Scenario").select_option("&")
    expect(rows).to_have_count(110)
    for summary in page.locator("#tables details:not([open]) > summary").element_handles():
        summary.click()
    beyond = "(all) => all.map((table) => table.scrollWidth - table.clientWidth)"
    assert set(page.locator("#tables .scroll").evaluate_all(beyond)) == {0}


def test_with_a_key_a_job_is_cancelled_and_deleted_and_the_key_is_forgotten(page, deployment):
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

    page.get_by_role("button", name="Delete the job").click()
    page.get_by_role("button", name="Keep it").click()
    assert api.http.get(job, headers={"Authorization": "Bearer s3cret"}).is_success
    page.get_by_role("button", name="Delete the job").click()
    page.get_by_role("button", name="Delete for good").click()
    expect(page.get_by_text("There are none yet.")).to_be_visible()

    page.get_by_role("button", name="Forget the key").click()
    expect(page.get_by_label("API key")).to_be_visible()
    assert "s3cret" not in page.evaluate("JSON.stringify([sessionStorage, localStorage])")


def test_the_api_reference_needs_no_other_host(page, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("Submit Job").click()
    expect(page.get_by_text("hoped for").first).to_be_visible()
