"""Figures under a plan, under several analyses, and of bounds in the study's own terms."""

import pytest

from tests.support.figures import (
    EVERY_KIND,
    NULL_AND_EFFECT,
    PLANNED,
    STOPPING,
    WITH_LOOKS,
    canvas,
    cells_of,
    first,
    plans,
    source,
    words,
)
from tests.support.studies import SMALL
from trialbandit import simulate
from trialbandit.numerics.normal import Z_95
from trialbandit.report.figures.drawing import compose, draw
from trialbandit.report.figures.example_trials import example_trials
from trialbandit.report.figures.plans import KINDS
from trialbandit.report.figures.style import house_style

ANALYSES = [{"label": "strict", "alpha": 0.01}, {"label": "lax", "alpha": 0.2, "test": "wald"}]
BEST = {"compare": "best", "looks": [30], "efficacy": {"probability": 0.975}}
NO_CONTROL = SMALL | {"scenarios": NULL_AND_EFFECT, "designs": {"rule": "FR", "stopping": BEST}}


@pytest.mark.parametrize("kind", KINDS)
def test_a_figure_of_one_analysis_reads_its_cells_alone_and_names_it(kind):
    study = EVERY_KIND | {"analysis": ANALYSES}
    plan = first(study, kind, analysis=1)
    with house_style():
        drawn = compose(plan, source(study))
    assert {cells_of(study)[i]["analysis"]["label"] for i in plan.indices()} == {"lax"}
    assert all("lax" in text for text in (plan.title, drawn.title, " ".join(drawn.notes)))


def test_every_analysis_is_in_some_figure_of_each_kind():
    found = plans(EVERY_KIND | {"analysis": ANALYSES})
    shown = {(plan.kind, entry.position) for plan in found for entry in plan.part.analyses}
    assert shown == {(kind, at) for kind in KINDS for at in (0, 1)} - {("trial", 1)}


def test_a_comparison_sets_analyses_side_by_side_each_with_its_alpha():
    study = SMALL | {"scenarios": NULL_AND_EFFECT[0], "analysis": ANALYSES}
    [[axes, _]] = canvas(study, "comparison").panels
    errors = [cell["metrics"]["false_rejection"]["mean"] for cell in cells_of(study)]
    drawn = [list(line.get_xdata()) for line in axes.lines]
    assert drawn == [errors[::2], errors[1::2], [0.01, 0.01], [0.2, 0.2]]


def test_the_library_and_the_routes_filter_by_analysis(service, http):
    study = SMALL | {"analysis": ANALYSES}
    texts = [text.get_text() for text in simulate(study).figure(analysis=1).texts]
    assert any("(analysis: lax)" in " ".join(text.split()) for text in texts)
    job = service.submit(study)
    service.cells(job)
    item, *_ = http.get(f"{job}/figures", params={"analysis": 1}).json()["items"]
    shown = words(http.get(item["url"]).content)
    assert ("lax" in shown, "strict" in shown) == (True, False)


def test_only_the_plans_scenario_has_a_target():
    hoped, _, smaller = (row[0] for row in canvas(PLANNED, "comparison", missingness=0).panels)
    assert [list(line.get_xdata()) for line in hoped.lines[1:]] == [[0.8, 0.8]]
    assert (smaller.get_title(), len(smaller.lines)) == ("Power", 1)


@pytest.mark.parametrize("kind", ["search", "bounds"])
def test_a_plan_is_drawn_once_and_for_its_planning_cell_whatever_the_filters(kind):
    assert [plan.kind for plan in plans(PLANNED)].count(kind) == 1
    notes = " ".join(canvas(PLANNED, kind, scenario="null", missingness=2).notes)
    assert "'hoped for: 0.2 vs 0.6', with no missing outcomes" in notes


def test_benefit_is_against_size_only_where_the_plan_evens_out_power():
    def title(missingness):
        return canvas(PLANNED, "benefit", scenario="hoped for", missingness=missingness).title

    assert [title(at).split(" against ")[1] for at in (0, 2)] == ["expected size", "power"]


def test_a_planned_example_trial_has_the_plans_bounds():
    plan = first(PLANNED, "trial", design="looking")
    cells = source(PLANNED)(plan.indices())
    [trial], [cell] = example_trials(plan, cells, 600), cells.values()
    assert trial.looks[0].efficacy_z == cell["looks"][0]["efficacy_z"]


def test_calibrated_bounds_show_their_error_and_a_designs_own_have_none():
    own = {"rule": "FR", "label": "own", "stopping": STOPPING, "critical_value": 2}
    study = WITH_LOOKS | {"designs": [WITH_LOOKS["designs"][1], own], "replications": 1000}
    drawn, cell = canvas(study, "bounds"), cells_of(study)[0]
    calibrated, given = drawn.panels[0]
    c, error = cell["analysis"]["critical_value"], cell["calibration"]["critical_value_mcse"]
    ends = [c - Z_95 * error, c + Z_95 * error]
    [band] = calibrated.collections[0].get_paths()
    assert sorted({y for x, y in band.vertices if x == 60}) == pytest.approx(ends)
    assert calibrated.get_title().split()[-3::2] == [f"{end:.3f}" for end in ends]
    assert (given.get_title(), len(given.collections)) == ("own", 0)
    assert "A design with a critical value of its own is not calibrated." in drawn.notes


def test_bounds_given_as_probabilities_are_shown_so():
    for kind in ("bounds", "trial"):
        shown = words(draw(first(NO_CONTROL, kind), source(NO_CONTROL), "svg"))
        assert ("Probability of being best" in shown, "(z)" in shown) == (True, False)
    [[axes]] = canvas(NO_CONTROL, "bounds").panels
    assert [text.get_text() for text in axes.texts] == ["0.975", "0.975"]


@pytest.mark.parametrize("metric", [None, "p_star", "arms.1.rejection", "futility", "coverage"])
def test_no_figure_speaks_of_a_control_where_there_is_none(metric):
    study = NO_CONTROL | {"missingness": {"sweep": [0, 0.2], "arms": "each"}}
    for plan in {plan.kind: plan for plan in plans(study)}.values():
        if plan.takes_metric == bool(metric) or plan.kind == "comparison":
            with house_style():
                drawn = compose(plan.showing(metric), source(study))
            texts = drawn.finish().findobj(lambda artist: hasattr(artist, "get_text"))
            shown = " ".join([drawn.title, *drawn.notes, *(text.get_text() for text in texts)])
            assert ("control" in shown, "experimental" in shown) == (False, False)
