"""Where a decision can change nothing, and what it must do in a trial of a real size."""

import pytest

from tests.support.studies import alike, metrics_by_path, numbers, one_cell, whole_trace
from trialbandit import simulate

BINARY = {"success": [0.3, 0.3, 0.4, 0.5], "n": 240, "delay": 10, "drift": 0.1}
NORMAL = {"mean": [5, 5, 5.5, 6], "sd": 2, "n": 240, "delay": 10, "drift": 0.5}
LOOKS = {"looks": [80, 160], "efficacy": {"z": [3, 2.6, 2.2]}, "stop_on": "all"}
PLATFORM = {"rule": "PBR", "joins": [0, 0, 60, 120], "cap": 55}
EFFECTS = ("effect_bias", "effect_squared_error", "coverage")
outcomes = pytest.mark.parametrize("scenario", [BINARY, NORMAL], ids=["binary", "normal"])
rules = pytest.mark.parametrize("rule", ["PBR", "DBCD", "UCB"])


@outcomes
@rules
@pytest.mark.parametrize("stopping", [None, LOOKS])
def test_arms_that_all_join_at_0_give_the_plain_trial(scenario, rule, stopping):
    design = {"rule": rule, "stopping": stopping}
    plain, joined = (
        one_cell(scenario, design | more, replications=300) for more in ({}, {"joins": [0] * 4})
    )
    assert (numbers(joined), joined.looks) == (numbers(plain), plain.looks)
    assert joined.design.label == plain.design.label


@outcomes
@rules
def test_keeping_every_arm_gives_the_plain_trial(scenario, rule):
    plain, kept = (
        one_cell(scenario, {"rule": rule, "stopping": LOOKS | more}, 0.1, replications=300)
        for more in ({}, {"keep": 3})
    )
    assert (numbers(kept), kept.looks) == (numbers(plain), plain.looks)


@outcomes
@rules
@pytest.mark.parametrize("stopping", [{}, LOOKS | {"futility": {"z": 0}}])
def test_a_cap_of_n_gives_the_plain_trial(scenario, rule, stopping):
    design = {"rule": rule, "block": 5, "burn_in": 3, "stopping": stopping}
    plain, capped = (
        metrics_by_path(one_cell(scenario, design | more, 0.1)) for more in ({}, {"cap": 240})
    )
    for path, metric in plain.items():
        # An arm that closes early has only its concurrent controls under a cap.
        assert (stopping and path.endswith(EFFECTS)) or alike(metric, capped[path], 4.5), path
    assert capped["arms.3.full"].mean == 0


@pytest.mark.parametrize("joins", [None, [0, 0, 0, 70]])
def test_thompson_sampling_that_is_never_updated_fills_arms_as_fixed_randomisation_does(joins):
    scenario, design = {"success": [0.3] * 4, "n": 100}, {"block": 100, "cap": 15, "joins": joins}
    fixed, thompson = (
        metrics_by_path(one_cell(scenario, design | {"rule": rule}, replications=2000))
        for rule in ("FR", "RTS")
    )
    for path, metric in fixed.items():
        assert alike(metric, thompson[path], 4.5), path


@outcomes
def test_a_calibrated_platform_trial_holds_its_level_on_another_seed(scenario):
    key = "success" if "success" in scenario else "mean"
    null = scenario | {key: scenario[key][:1] * 4}
    design = PLATFORM | {"rule": "DBCD", "stopping": LOOKS}
    found = one_cell(null, design, analysis={"calibrate": True, "alpha": 0.05}, replications=40_000)
    fixed = {"critical_value": found.analysis.critical_value}
    again = one_cell(null, design, analysis=fixed, replications=40_000, seed=2).metrics.rejection
    # The critical value has as much error as the check.
    assert again.mean == pytest.approx(0.05, abs=4 * 2**0.5 * again.mcse)


@outcomes
def test_under_drift_only_earlier_controls_bias_a_late_arm(scenario):
    def effect_bias(controls):
        return one_cell(scenario, PLATFORM, analysis={"controls": controls}).arms[3].effect_bias

    concurrent, every = effect_bias("concurrent"), effect_bias("all")
    assert abs(concurrent.mean) < 4 * concurrent.mcse
    assert every.mean > 10 * every.mcse


def test_cells_and_traces_say_when_each_arm_recruits():
    scenario = {"success": [0.3] * 4, "n": 100}
    design = {"rule": "PBR", "repeats": [1], "joins": [0, 0, 0.5, 0.3], "cap": 10}
    design["stopping"] = {"stop_on": "all"}
    cell, trace = one_cell(scenario, design, replications=500), whole_trace(scenario, design)
    first, last, second = cell.arms[1:]
    # Each arm fills before the next is due, which then opens at once.
    assert set(first.opens_at.quantiles.values()) == {0}
    assert set(first.stops_at.quantiles.values()) == {19, 20}
    assert (second.opens_at, last.opens_at) == (first.stops_at, second.stops_at)
    assert last.stops_at.mean == cell.metrics.sample_size.mean
    for patient in trace.patients:
        recruiting = [span.opens_at <= patient.t < span.stops_at for span in trace.recruitment]
        assert recruiting[patient.arm]
        assert sum(recruiting) == 2


def test_an_arm_may_never_open():
    scenario = {"success": [0, 1, 0.5], "n": 60}
    design = {"rule": "PBR", "joins": [0, 0, 40], "stopping": {"looks": [20], "efficacy": {"z": 2}}}
    late, trace = one_cell(scenario, design, replications=10).arms[2], whole_trace(scenario, design)
    assert (late.allocated.mean, late.opens_at.n, late.opens_at.mean) == (0, 0, None)
    assert trace.recruitment[2] is None
    assert trace.looks[0].decisions == ["continue", "reject", "waiting"]


def test_fractions_give_the_same_trials_as_their_counts():
    fractions = PLATFORM | {"joins": [0, 0, 0.25, 0.499], "cap": 0.23}
    assert numbers(one_cell(BINARY, fractions, replications=200)) == numbers(
        one_cell(BINARY, PLATFORM, replications=200)
    )


def test_a_search_finds_the_size_of_a_platform_trial():
    design = {"rule": "FR", "joins": [0, 0, 0.3], "cap": 0.3}
    cell = one_cell({"success": [0.3, 0.3, 0.55], "n": {"power": 0.8}}, design, replications=4000)
    assert cell.search.reached
    assert cell.metrics.power.mean == pytest.approx(0.8, abs=0.03)
    assert cell.arms[2].opens_at.quantiles["0.5"] == (3 * cell.scenario.n + 5) // 10


def test_the_table_has_each_result_that_some_design_has():
    equivalence = {"equivalence": {"difference": 0.2, "probability": 0.8}}
    best = {"compare": "best", "efficacy": {"probability": 0.99}}
    stoppings = [LOOKS | {"expected_success": {"predictive": 0.9}}, best | equivalence]
    designs = ["FR", PLATFORM, *({"rule": "FR", "stopping": entry} for entry in stoppings)]

    def paths(value, at=""):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        for key, part in parts:
            yield from (
                paths(part, f"{at}{key}.") if isinstance(part, dict | list) else [f"{at}{key}"]
            )

    for design in designs:
        results = simulate({"scenarios": BINARY, "designs": design, "replications": 50})
        [cell], [row] = results.items, results.records()
        given = set(paths(cell.model_dump(include={"metrics", "arms", "looks", "analysis"})))
        parts = ("metrics", "arms", "looks", "analysis")
        assert given == {column for column in row if column.startswith(parts)}
