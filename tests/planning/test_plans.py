"""Planned cells, and those of several analyses, are the plain cells written by hand."""

import statistics
from unittest.mock import patch

import pytest

from tests.support.studies import IN_ROUNDS, in_random_order, one_cell
from trialbandit import Study, StudyError, simulate
from trialbandit.engine.planning import chunks
from trialbandit.engine.planning.chunks import pieces, plan_chunks
from trialbandit.engine.planning.rounds import FixedDesign
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.limits import Limits

LOOKS = {"rule": "UCB", "stopping": {"looks": [0.5], "efficacy": {"spending": "pocock"}}}
DROPOUT = {"on_failure": [0.05, 0.3]}
HOPED, NULL = {"name": "hoped for", "failure": [0.6, 0.3]}, {"failure": [0.6, 0.6], "delay": 3}


def planned(n, analysis, **more):
    return {
        "scenarios": [NULL, HOPED | {"n": n}],
        "designs": ["PBR", LOOKS, {"rule": "FR", "critical_value": 2.2}],
        "missingness": [0, DROPOUT],
        "imputation": ["none", "mean"],
        "analysis": analysis,
        "plan": {"scenario": "hoped for", "missingness": 0.1},
        "replications": 500,
        "seed": 1,
    } | more


def alone(cell, analysis, scenario=None, missingness=None):
    return one_cell(
        scenario or cell.scenario.model_dump(),
        cell.design.model_dump(),
        missingness or cell.missingness.model_dump(),
        cell.imputation.model_dump(),
        analysis=analysis,
        replications=cell.replications,
    )


@pytest.mark.parametrize("n", [80, {"power": 0.8}])
@pytest.mark.parametrize("calibrate", [False, True])
def test_every_cell_has_the_planning_cells_design(n, calibrate):
    analysis, planning = {"calibrate": calibrate}, {}
    for cell in simulate(planned(n, analysis)).items:
        key = cell.design.label, cell.imputation.method
        if key not in planning:
            planning[key] = alone(cell, analysis, HOPED | {"n": n}, 0.1)
        fixed = planning[key]
        assert cell.scenario.n == fixed.scenario.n
        assert (cell.search, cell.calibration) == (fixed.search, fixed.calibration)
        assert (cell.calibration is not None) == (calibrate and cell.design.rule != "FR")
        written = {"critical_value": fixed.analysis.critical_value} if calibrate else {}
        plain = alone(cell, written)
        assert (cell.metrics, cell.arms, cell.looks) == (plain.metrics, plain.arms, plain.looks)
        assert cell.analysis == plain.analysis


def test_a_plan_calibrates_and_searches_once_for_each_design():
    def runs(study):
        grid = read_study(study, Limits())
        _, _, chunks = in_random_order(grid, 1)
        return len({run.number for chunk in chunks for run, _ in pieces(grid, chunk)})

    one = {"designs": "PBR", "imputation": "none"}
    few = planned({"power": 0.8}, {"calibrate": True}, **one)
    many = few | {"missingness": {"sweep": {"from": 0, "to": 0.45, "by": 0.05}}}
    assert runs(many) - runs(few) == 2 * (10 - 2)
    assert runs(planned(80, {"calibrate": True}, **one)) == 1 + 2 * 2


@pytest.mark.parametrize("seed", range(3))
def test_chunks_may_come_in_any_order_and_progress_adds_up(seed):
    study = IN_ROUNDS["plan"]
    grid = read_study(study, Limits())
    cells, _, chunks = in_random_order(grid, seed)
    assert cells == simulate(study).items
    assert sum(chunk.seconds for chunk in chunks) == pytest.approx(plan_chunks(grid).seconds)


@pytest.mark.parametrize("design", ["FR", LOOKS | {"rule": "FR"}])
def test_nothing_rejects_if_no_critical_value_serves(design):
    study = {"scenarios": [{"success": [0.5, 0.5], "n": 4}, {"success": [0, 1]}], "plan": {}}
    study |= {"designs": design, "analysis": {"test": "wald", "calibrate": True}, "seed": 1}
    for cell in simulate(study).items:
        assert (cell.analysis.critical_value, cell.metrics.rejection.mean) == (None, 0)
        assert cell.calibration.critical_value_mcse is None


ANALYSES = [
    {"test": "wald"},
    {"calibrate": True, "alpha": 0.1, "null_success": [0.2, 0.5]},
    {
        "calibrate": True,
        "alpha": 0.1,
        "null_missingness": [0.1, DROPOUT, 0.2],
        "missing": "failure",
    },
]


@pytest.mark.parametrize("n", [[40, 50], {"power": 0.7}])
def test_analyses_are_an_axis_that_changes_fastest(n):
    study = {"scenarios": {"success": [0.3, 0.7], "n": n}, "designs": ["FR", LOOKS], "seed": 1}
    study |= {"missingness": [0, DROPOUT], "replications": 300}
    together = simulate(study | {"analysis": ANALYSES}).items
    assert [cell.index for cell in together] == list(range(len(together)))
    for position, analysis in enumerate(ANALYSES):
        apart = simulate(study | {"analysis": analysis}).items
        for ours, theirs in zip(together[position :: len(ANALYSES)], apart, strict=True):
            unlike = {"index": True, "analysis": {"label"}}
            assert ours.model_dump(exclude=unlike) == theirs.model_dump(exclude=unlike)


@pytest.mark.parametrize("n", [120, {"power": 0.6}])
def test_calibration_takes_the_worst_null_missingness(n):
    scenario, nulls = {"success": [0.3, 0.6], "n": n}, [0, {"on_failure": [0, 0.3]}, 0.2]
    analysis = {"calibrate": True, "null_missingness": nulls}
    cell = one_cell(scenario, "FR", 0.1, analysis=analysis, replications=1000)
    each = [alone(cell, {"calibrate": True}, missingness=rates or [0, 0]) for rates in nulls]
    assert cell.analysis.critical_value == max(one.analysis.critical_value for one in each)
    assert cell.calibration.null_missingness == each[1].missingness


def test_a_designs_critical_value_replaces_the_analysiss():
    own = one_cell("S8", LOOKS | {"critical_value": 2.4}, analysis={"calibrate": True})
    written = one_cell("S8", LOOKS, analysis={"critical_value": 2.4})
    assert (own.metrics, own.looks, own.calibration) == (written.metrics, written.looks, None)


@pytest.mark.parametrize(
    ("design", "more"),
    [("RBI", {}), (LOOKS, {}), ("FR", {"null_success": [0.3, 0.5, 0.7]})],
)
def test_the_critical_values_error_is_its_spread_over_seeds(design, more):
    scenario, seeds = {"success": [0.4, 0.4], "n": 90}, 150
    analysis = {"calibrate": True} | more
    cells = [
        one_cell(scenario, design, 0.1, analysis=analysis, replications=2000, seed=seed)
        for seed in range(seeds)
    ]
    spread = statistics.stdev(cell.analysis.critical_value for cell in cells)
    claimed = statistics.fmean(cell.calibration.critical_value_mcse**2 for cell in cells) ** 0.5
    # A standard deviation of so many values has a relative error of 1/√(2 · seeds).
    assert abs(claimed / spread - 1) < 4 / (2 * seeds) ** 0.5


@pytest.mark.parametrize(
    ("scenarios", "plan", "pointer", "words"),
    [
        ([HOPED, NULL], {}, "/scenarios/0/n", "needs n"),
        ([HOPED | {"n": [50, 60]}], {}, "/scenarios/0/n", "one n"),
        ([HOPED | {"n": 50}, NULL | {"n": 60}], {}, "/scenarios/1/n", "Leave n out"),
        ([HOPED | {"n": 50}, {"success": [0.1] * 3}], {}, "/scenarios/1/success", "2 arms"),
        ([HOPED | {"n": 50}], {"scenario": "hope"}, "/plan/scenario", "'hoped for'"),
        ([HOPED | {"n": 50}, HOPED], {"scenario": "hoped for"}, "/plan/scenario", "2 scenarios"),
        ([HOPED | {"n": 50}], {"missingness": [0, 0, 0]}, "/plan/missingness", "per arm"),
        ([HOPED | {"n": 50}], {"missingness": {"sweep": [0]}}, "/plan/missingness/sweep", "one"),
        ([NULL | {"n": {"power": 0.8}}, HOPED], {}, "/scenarios/0/n", "no power"),
        ([HOPED | {"n": 50}], True, "/plan", "{}"),
        ([HOPED | {"n": 50}, NULL], None, "/scenarios/1/n", "required"),
    ],
)
def test_a_plan_that_makes_no_sense_is_refused(scenarios, plan, pointer, words):
    with pytest.raises(StudyError) as raised:
        read_study({"scenarios": scenarios, "designs": "FR", "plan": plan}, Limits())
    [mistake] = raised.value.errors
    assert mistake.pointer == pointer
    assert words in mistake.detail


def test_a_planned_request_can_be_posted_again_and_edited():
    scenarios = ["S2", {"success": [0.3, 0.5], "n": 70}]
    study = Study(scenarios=scenarios, designs="FR", plan={"scenario": "0.3 VS 0.5"})
    assert [scenario.n for scenario in study.scenarios] == [70, 70]
    assert Study.model_validate_json(study.model_dump_json()) == study
    request = study.model_dump() | {"plan": {"scenario": "0.3 vs 0.5"}}
    request["scenarios"][1]["success"] = [0.3, 0.6]
    assert Study(**request).plan.scenario == "0.3 vs 0.6"
    named = Study(scenarios=["S7", "S2"], designs="FR", plan={})
    assert [scenario.n for scenario in named.scenarios] == [162, 162]


def test_the_cells_that_a_plan_releases_are_not_costed_one_by_one():
    rates = {"sweep": {"from": 0, "to": 0.5, "by": 0.05}, "arms": "each"}
    grid = Grid(Study(**planned({"power": 0.8}, {}, missingness=rates)))
    waiting, fixed = grid.planned_cells(0), FixedDesign(90, None, None, None)
    with patch.object(chunks, "_stretch", wraps=chunks._stretch) as costed:
        following = chunks.later_chunks(grid, {c: fixed.round_for(grid, c) for c in waiting})
    found = [(run.number, run.n, part) for one in following for run, part in pieces(grid, one)]
    assert found == [(cell, 90, range(500)) for cell in waiting]
    assert costed.call_count < 10 < len(waiting)
