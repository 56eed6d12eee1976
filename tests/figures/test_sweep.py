"""The figure `sweep`: what it shows unasked, and that each point is its own cell's."""

import pytest

from tests.support.figures import NULL_AND_EFFECT, PLANNED, canvas, cells_of, plans
from tests.support.studies import SMALL

THREE = {"sweep": [0, 5, 10]}
BURN_IN = SMALL | {"designs": ["FR", {"rule": "UCB", "burn_in": THREE}]}


def curves(axes):
    return [bars.lines[0].get_xydata().tolist() for bars in axes.containers]


def levels(axes):
    return [line.get_ydata()[0] for line in axes.lines if line.get_transform() != axes.transData]


def test_one_figure_tries_a_plan_against_dropout():
    first, cells = plans(PLANNED)[0], cells_of(PLANNED)
    assert first.title == "Against failures missing on drug"
    [[power, error, _]] = canvas(PLANNED, "sweep").panels
    for axes, name, metric in (power, "hoped for", "power"), (error, "null", "false_rejection"):
        assert curves(axes) == [
            [
                [cell["missingness"]["on_failure"][1], cell["metrics"][metric]["mean"]]
                for cell in cells
                if (cell["scenario"]["name"], cell["design"]["label"]) == (name, design)
            ]
            for design in ("FR", "looking")
        ]
    assert (levels(power), levels(error)) == ([0.8], [0.05])


def test_a_plans_null_is_in_the_first_figure_among_many_scenarios():
    others = [{"success": [0.2, 0.3], "delay": delay} for delay in range(9)]
    hoped, null, _ = PLANNED["scenarios"]
    first = plans(PLANNED | {"scenarios": [hoped, *others, null]})[0]
    assert [s.value.name for s in first.part.scenarios[:2]] == ["hoped for", "null"]


def test_a_design_that_is_not_swept_is_a_level_to_compare_with():
    [[axes]] = canvas(BURN_IN, "sweep", "ons").panels
    fixed, *swept = (cell["metrics"]["ons"]["mean"] for cell in cells_of(BURN_IN))
    assert curves(axes) == [[list(point) for point in zip([0, 5, 10], swept, strict=True)]]
    assert levels(axes) == [fixed]


def test_searches_show_the_n_found_and_leave_out_one_that_was_not():
    scenarios = {"success": [0.2, {"sweep": [0.25, 0.6, 0.8]}], "n": {"power": 0.8, "max": 100}}
    study = SMALL | {"scenarios": scenarios, "designs": "FR"}
    drawn, (_, *reached) = canvas(study, "sweep"), cells_of(study)
    [[(_, lacking), *found]] = curves(drawn.panels[0][0])
    assert found == [[cell["scenario"]["success"][1], cell["scenario"]["n"]] for cell in reached]
    assert str(lacking) == "nan"
    assert "Where the largest n allowed was not enough, none is shown." in drawn.notes


def test_the_line_at_alpha_follows_a_swept_alpha():
    alphas = [0.01, 0.05, 0.1]
    study = SMALL | {"scenarios": NULL_AND_EFFECT, "analysis": {"alpha": {"sweep": alphas}}}
    [[null, _]] = canvas(study, "sweep").panels
    assert null.lines[-1].get_xydata().tolist() == [[alpha, alpha] for alpha in alphas]


def test_a_sweep_from_a_null_to_an_effect_shows_any_rejection():
    study = SMALL | {"scenarios": {"failure": [0.5, {"sweep": [0.5, 0.3, 0.1]}], "n": 40}}
    drawn = canvas(study, "sweep", design="FR")
    assert drawn.title == "Any rejection against failure rate on arm 1"
    rates = [cell["metrics"]["rejection"]["mean"] for cell in cells_of(study)[::2]]
    assert [y for _, y in curves(drawn.panels[0][0])[0]] == rates[::-1]


def test_three_crossed_sweeps_give_heat_maps_and_a_line_for_each():
    design = {"rule": "UCB", "prior": [{"sweep": [1, 2]}, 1], "burn_in": THREE}
    study = SMALL | {"designs": design | {"block": {"sweep": [1, 4, 8, 16]}}}
    found = [plan for plan in plans(study) if plan.kind == "sweep"]
    assert {len(plan.part.numbers) for plan in found[1:4]} == {1}
    assert found[0].title.startswith("Over patients between updates and burn-in per arm")
    [panels] = canvas(study, "sweep", "ons").panels
    drawn = [value for axes in panels for value in axes.collections[0].get_array().ravel()]
    assert drawn == [cell["metrics"]["ons"]["mean"] for cell in cells_of(study)]


def test_numbers_of_two_lists_make_a_heat_map():
    study = BURN_IN | {"missingness": {"on_failure": {"sweep": [0, 0.1, 0.2]}}}
    [both] = [plan for plan in plans(study) if plan.title.startswith("Over")]
    assert sorted(both.indices()) == list(range(3, 12))


@pytest.mark.parametrize(
    ("part", "kind"),
    [
        (BURN_IN, "sweep"),
        ({"missingness": [[0.1, {"sweep": [0.2, 0.3, 0.4]}]]}, "sweep"),
        ({"scenarios": [NULL_AND_EFFECT[0], {"success": [0.3, 0.6], "n": 60}]}, "comparison"),
        ({"missingness": {"sweep": [0, 0.1, 0.2]}}, "missingness"),
        ({"missingness": {"sweep": [0, 0.1, 0.2], "arms": "each"}}, "missingness"),
        ({"missingness": {"sweep": [0, 0.2]}, "plan": {}}, "sweep"),
        ({"scenarios": {"name": "S8", "n": [20, 40, 60]}}, "power"),
        (BURN_IN | {"scenarios": {"name": "S8", "n": {"power": 0.8}}}, "search"),
    ],
)
def test_it_is_listed_and_leads_unless_another_kind_answers_better(part, kind):
    kinds = [plan.kind for plan in plans(SMALL | part)]
    assert (kinds[0], "sweep" in kinds) == (kind, True)


@pytest.mark.parametrize(
    ("metric", "name", "read"),
    [
        ("ens", "Failures", lambda cell: 40 - cell["metrics"]["ens"]["mean"]),
        ("bias", "Bias of the failure rate", lambda cell: -cell["arms"][1]["bias"]["mean"]),
        ("effect_bias", "Bias of the effect", lambda cell: -cell["arms"][1]["effect_bias"]["mean"]),
    ],
)
def test_a_study_of_failures_is_drawn_in_failures_like_its_tables(metric, name, read):
    study = BURN_IN | {"scenarios": {"failure": [0.5, 0.2], "n": 40}}
    drawn = canvas(study, "sweep", metric)
    [[axes]] = drawn.panels
    _, *swept = map(read, cells_of(study))
    assert curves(axes) == [[list(point) for point in zip([0, 5, 10], swept, strict=True)]]
    assert drawn.title.startswith(name)
