"""The words and tables of arms that join or fill, equivalence, `keep` and the leader."""

import copy
import re
from html import unescape

import pytest

from tests.support.figures import cells_of, laid_out, source
from trialbandit.report.document import design_in_words, study_in_words
from trialbandit.report.document.report import report
from trialbandit.report.document.worked_example import worked_example
from trialbandit.report.figures.plans import plan_figures
from trialbandit.report.presenting.answer import answer
from trialbandit.report.presenting.slices import slices
from trialbandit.report.presenting.stopping.kinds import SENTENCES
from trialbandit.report.presenting.tables import tables
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.stopping_kinds import STOPPING_KINDS
from trialbandit.version import ENGINE_VERSION

QUICK = {"replications": 100, "seed": 3}
THREE = {"success": [0.3, 0.3, 0.5], "n": 120, "delay": 10}
TWO = THREE | {"success": [0.3, 0.6]}
PRESSURE = {"mean": [140, 134, 130], "sd": 12, "better": "lower", "unit": "mmHg", "n": 120}
LOOKS = {"looks": [40, 80]}
CLOSE = {"equivalence": {"difference": 0.25, "probability": 0.7}}
EXPECTED = LOOKS | {"expected_success": {"predictive": 0.6}}
BEST = LOOKS | {"compare": "best", "efficacy": {"probability": 0.99}}
PLATFORM = {
    "joins": [0, 0, 0.5],
    "cap": 0.2,
    "stopping": LOOKS | {"efficacy": {"z": [4, 4, 2.2]}, "stop_on": "all"},
}


def study_of(design, scenarios=THREE, **more):
    return QUICK | {"scenarios": scenarios, "designs": {"rule": "FR"} | design} | more


def described(settings):
    study = laid_out(settings).study
    design = study.designs[-1]
    parts = [
        design_in_words.allocation(design, study, 120),
        design_in_words.recruitment(design, study),
        design_in_words.monitoring(design, study),
        study_in_words.testing(study, study.analyses[0]),
        study_in_words.unconfirmed(study),
    ]
    return " ".join(sentence for part in parts for sentence in part)


def table(settings, kind, cells=None):
    grid = laid_out(settings)
    found = dict(enumerate(cells or cells_of(settings)))
    return tables(grid.study, slices(grid, Filters()), found, [kind])[0]


def column(found, heading):
    return [row[found.headings.index(heading)] for row in found.rows]


def shares(found, heading):
    return [float(text.split("%")[0]) / 100 for text in column(found, heading) if text != "-"]


def decisions(settings):
    plans = plan_figures(laid_out(settings), Filters())
    return worked_example(plans, source(settings)).tables[0]


def test_every_kind_of_stopping_has_its_sentences():
    assert SENTENCES.keys() == STOPPING_KINDS.keys()


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        (study_of(PLATFORM), "starts with control and arm 1. Then arm 2 opens after 50% of the n"),
        (study_of({"cap": 30}), "once it has 30 patients"),
        (study_of({"cap": 30}), "when all the patients have been followed up"),
        (study_of(PLATFORM), "is compared with its concurrent controls"),
        (study_of(PLATFORM, analysis={"controls": "all"}), "concurrent or not"),
        (study_of(PLATFORM | {"burn_in": 5}), "a burn-in of 15 patients"),
        (
            study_of(PLATFORM | {"stopping": LOOKS}),
            "even if another arm has yet to open or is full",
        ),
        (study_of(PLATFORM), "No outside result covers arms that join late"),
        (study_of({"joins": [0, 0, 9], "rule": "RTS"}), "in a trial with adaptive allocation"),
        (study_of({"stopping": EXPECTED}), "covers stopping for expected success with several"),
        (
            study_of({"stopping": EXPECTED | CLOSE | {"futility": {"z": 0}}}),
            "efficacy, then equivalence, then expected success, then futility",
        ),
        (study_of({"stopping": CLOSE}, PRESSURE), "mean is within 0.25 mmHg of the control's"),
        (
            study_of({"stopping": BEST | CLOSE}, PRESSURE),
            "means are within 0.25 mmHg of each other",
        ),
        (study_of({"stopping": CLOSE}), "it is used to judge equivalence"),
        (study_of({"stopping": LOOKS | {"keep": [None, 1, None]}}), "look by look, all and 1"),
        (
            study_of({"stopping": LOOKS | {"keep": 1}}, analysis={"calibrate": True, "alpha": 0.1}),
            "The calibration counts on the selection of arms",
        ),
        (study_of({"rule": "RTS", "weighting": "information"}), "· V/(A + 1))^(power/2)"),
    ],
)
def test_a_setting_is_stated(settings, phrase):
    assert phrase in described(settings)
    assert phrase not in described(study_of({"stopping": LOOKS}))


@pytest.mark.parametrize("design", [{"stopping": EXPECTED}, {"stopping": LOOKS, "cap": 30}])
def test_a_trial_whose_arm_fills_does_not_end_at_the_first_bound(design):
    text = described(study_of(design, TWO))
    assert "A full arm is judged only once more" in text
    assert "as soon as a bound is crossed" not in text
    assert "outside result" not in text


def test_a_design_with_a_cap_does_not_borrow_the_rules_of_one_without():
    designs = [{"rule": "FR", "stopping": LOOKS}, {"rule": "FR", "stopping": LOOKS, "cap": 30}]
    assert "A full arm is judged" in described(study_of({}) | {"designs": designs})


def test_a_plan_gives_openings_and_the_cap_in_patients():
    stopping = PLATFORM["stopping"] | {
        "equivalence": {"difference": 0.1, "probability": [None, 0.9, 0.8]}
    }
    found = table(study_of(PLATFORM | {"stopping": stopping}, plan={}), "designs")
    assert column(found, "Arms open after") == ["0 / 0 / 60", "", ""]
    assert column(found, "Cap") == ["24", "", ""]
    assert column(found, "Equivalence bound (probability)") == ["none", "0.9", "0.8"]


def test_the_tables_have_the_cells_numbers_and_dashes_for_a_design_without_them():
    designs = [{"rule": "FR", "stopping": one} for one in (EXPECTED | CLOSE | {"keep": 1}, LOOKS)]
    settings = study_of({}, plan={}) | {"designs": designs}
    cell = cells_of(settings)[0]
    by_arm, by_look = table(settings, "arms"), table(settings, "looks")
    for heading, key in (("Equivalent", "equivalent"), ("Full", "full")):
        assert shares(by_arm, heading) == pytest.approx([a[key]["mean"] for a in cell["arms"][1:]])
    for heading, key in (
        ("Ends with equivalence", "equivalence"),
        ("Success is expected", "expected_success"),
    ):
        assert shares(by_look, heading) == pytest.approx([k[key]["mean"] for k in cell["looks"]])
    bounds = [f"{look['expected_success_z']:.3f}" for look in cell["looks"][:2]]
    assert column(by_look, "Expected success bound (z)") == [*bounds, *["none"] * 4]
    assert column(table(settings, "designs"), "Arms kept") == ["1", "1", "-", "all", "all", "-"]
    found = shares(table(settings, "results"), "Any equivalence")
    assert found == pytest.approx([cell["metrics"]["equivalence"]["mean"]])


def test_the_answer_follows_the_best_arm_from_scenario_to_scenario():
    truths = [[0.5, 0.3, 0.3], [0.3, 0.3, 0.5], [0.3, 0.3, 0.3]]
    settings = study_of({"stopping": BEST | CLOSE}, [THREE | {"success": p} for p in truths])
    grid, cells = laid_out(settings), cells_of(settings)
    found = answer(grid.study, slices(grid, Filters()), source(settings))
    leads = [cells[0]["arms"][0]["leader"]["mean"], cells[1]["arms"][2]["leader"]["mean"]]
    assert shares(found, "Best arm leads") == pytest.approx(leads)


def test_cells_of_an_earlier_engine_have_no_leader_and_the_report_says_so():
    settings = study_of({"stopping": BEST})
    cells = copy.deepcopy(cells_of(settings))
    for arm in cells[0]["arms"]:
        del arm["leader"]
    assert column(table(settings, "results", cells), "Best arm leads") == ["-"]
    page = report(laid_out(settings), "2", source(settings, cells))
    assert "did not store which arm leads" in page


def test_the_example_sets_a_full_arm_against_the_final_bounds():
    rows = decisions(study_of(PLATFORM)).rows
    assert rows[1] == ["40", "arm 2", "is waiting to open", "-", "-"]
    [judged] = [row for row in rows if row[1] == "arm 1" and "full" in row[2] and row[3] != "-"]
    assert judged[0] == "80"
    assert judged[4] == "2.200"


def test_the_example_follows_an_arm_that_is_expected_to_succeed():
    settings = study_of({"stopping": EXPECTED}, TWO | {"success": [0.1, 0.9], "delay": 45})
    assert column(decisions(settings), "Decision") == [
        "is expected to succeed, and becomes full",
        "is full, and waits for its outcomes",
        "is full, and rejects",
    ]


def test_the_glossary_explains_the_new_columns_without_the_names_of_settings():
    settings = study_of({"stopping": EXPECTED | CLOSE | {"keep": 1}})
    page = unescape(report(laid_out(settings), ENGINE_VERSION, source(settings)))
    meanings = dict(re.findall(r"<li><b>([^<]*)\.</b> (How often[^<]*)</li>", page))
    assert {"Equivalent", "Full", "Ends with equivalence", "Success is expected"} <= meanings.keys()
    assert meanings["Dropped"] == "How often this arm is dropped because others rank above it."
