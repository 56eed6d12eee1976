"""Studies whose numbers invite a wrong conclusion, and what their findings say instead."""

import pytest

from trialbandit import simulate

NULL, HOPED = {"success": [0.3, 0.3], "n": 300}, {"success": [0.3, 0.45], "n": 300}
DROPOUT = [0, {"on_failure": [0, 0.3]}]


def run(scenarios, designs="FR", **more):
    study = {"scenarios": scenarios, "designs": designs, "replications": 4000, "seed": 1}
    return simulate(study | more)


def said(results, kind, level=None):
    found = (f for f in results.findings() if f.kind == kind and level in (None, f.level))
    return " ".join(finding.text for finding in found)


def percent(metric):
    return f"{100 * metric.mean:.1f}%"


def looks(**stopping):
    return {"rule": "FR", "stopping": stopping}


def test_calibrating_cell_by_cell_is_a_caution_and_a_plan_shows_the_harm():
    apart = run([NULL, HOPED], missingness=DROPOUT, analysis={"calibrate": True})
    caution = said(apart, "type_one_error", "caution")
    assert all(words in caution for words in ("1.898", "3.391", "plan", "null_missingness"))
    assert [warning.code for warning in apart.warnings] == ["calibrated-cell-by-cell"]

    planned = run([NULL, HOPED], missingness=DROPOUT, analysis={"calibrate": True}, plan={})
    harm = planned.items[1].metrics.false_rejection
    assert harm.mean > 0.25
    assert f"reaches {percent(harm)} for FR" in said(planned, "type_one_error", "caution")
    assert planned.warnings == []

    worst = {"calibrate": True, "null_missingness": DROPOUT}
    guarded = run([NULL, HOPED], missingness=DROPOUT, analysis=worst)
    assert (said(guarded, "type_one_error", "caution"), guarded.warnings) == ("", [])


def test_a_planned_design_is_judged_with_the_error_of_its_critical_value():
    """Where c comes out low by chance, the cell is well above alpha by its own error alone."""
    for seed in range(400):
        study = {"analysis": {"calibrate": True}, "plan": {}, "replications": 2000, "seed": seed}
        results = run(NULL | {"n": 60}, "RBI", **study)
        rate = results.items[0].metrics.false_rejection
        if rate.mean - 0.025 > 3.6 * (0.025 * 0.975 / 2000) ** 0.5:
            assert said(results, "type_one_error", "caution") == ""
            return
    pytest.fail("No seed gave a critical value that low.")


@pytest.mark.parametrize(
    ("scenario", "design", "more", "risk"),
    [
        (HOPED | {"n": {"power": 0.9}}, "FR", {"missingness": DROPOUT}, "depends on the outcome"),
        (HOPED, looks(looks={"every": 20}, efficacy={"z": 1.96}), {}, "bounds that were written"),
        ([HOPED, NULL | {"n": 200}], "UCB", {}, "adaptive allocation"),
        ([HOPED | {"drift": 0.2}, NULL], "FR", {}, "the same drift"),
    ],
)
def test_power_and_size_never_stand_alone(scenario, design, more, risk):
    results = run(scenario, design, **more)
    assert risk in said(results, "type_one_error", "caution")
    assert "unchecked" in said(results, "sample_size") + said(results, "power")


@pytest.mark.parametrize(
    ("scenarios", "design", "more"),
    [
        (HOPED, looks(looks=[0.5], efficacy={"spending": "pocock"}), {"missingness": 0.2}),
        ([HOPED, NULL], "UCB", {}),
        (HOPED, "UCB", {"analysis": {"calibrate": True}}),
        ([HOPED | {"n": {"power": 0.8}}, {"success": [0.3, 0.3]}], "UCB", {"plan": {}}),
    ],
)
def test_a_type_one_error_that_is_shown_or_safe_is_not_called_unchecked(scenarios, design, more):
    assert not any("unchecked" in f.text for f in run(scenarios, design, **more).findings())


def test_a_remedy_comes_with_the_harm_that_it_does():
    rates = [0, [0.1, 0.3], {"on_failure": [0.1, 0.4]}]
    results = run(NULL, "RTS", missingness=rates, imputation=["none", "failure"])
    unrelated, by_outcome = (f for f in results.findings() if f.kind == "missingness")
    moved = 1 - results.items[3].metrics.p_star.mean
    assert unrelated.level == "caution"
    assert f"to {100 * moved:.1f}%" in unrelated.text.partition("imputation 'failure'")[2]
    before, after = (percent(cell.metrics.false_rejection) for cell in results.items[4:])
    assert f"raises type I error from {before} to {after}" in by_outcome.text


def test_a_tie_for_best_is_quoted_and_set_apart():
    scenarios = [{"success": [p, 0.5, 0.5], "n": 300} for p in (0.5, 0.3)]
    results = run(
        scenarios, looks(looks={"every": 50}, compare="best", efficacy={"probability": 0.98})
    )
    equal, tie = (percent(cell.metrics.false_rejection) for cell in results.items)
    text = said(results, "type_one_error")
    assert text.startswith("Where all arms are equal")
    assert text.index(equal) < text.index("tie") < text.index(tie) < text.index("set apart")
    assert not any("control" in finding.text for finding in results.findings())


def test_quitting_early_does_not_pass_for_allocating_well():
    quitter = {"rule": "FR", "ratio": [3, 2], "stopping": {"looks": [40], "futility": {"z": 1.5}}}
    results = run(HOPED, ["FR", quitter])
    whole, short = (cell.metrics for cell in results.items)
    assert short.regret.mean < 0.6 * whole.regret.mean
    assert "1.5 fewer successes per 100 patients" in said(results, "benefit")
    assert f"{percent(short.power)} against {percent(whole.power)}" in said(results, "benefit")
    assert "wrongly stops early for futility" in said(results, "sample_size")


def test_stopping_early_is_named_as_a_cause_and_no_interval_is_advised():
    design = looks(looks={"every": 10}, efficacy={"z": 1.5}, futility={"z": -1})
    text = said(run(HOPED | {"success": [0.3, 0.35], "drift": 0.3}, design), "estimation")
    assert "coverage falls" in text
    assert text.count("Stopping early and drift") == 2
    assert "adjusted" not in text


def test_an_analysis_that_mends_coverage_is_named():
    results = run({"success": [0.05, 0.1], "n": 12}, analysis=[{}, {"interval": "adjusted"}])
    mended = percent(results.items[1].arms[1].coverage)
    assert f"'interval=adjusted' raises it there to {mended}" in said(results, "estimation")


def test_designs_that_share_their_patients_are_not_too_close_to_rank():
    designs = [looks(looks=[0.5], efficacy={"z": [3, final]}) for final in (1.96, 2)]
    text = said(run(HOPED, designs), "power")
    assert ("too close" in text, "same simulated patients" in text) == (False, True)


def test_a_calibration_that_crosses_the_futility_bound_says_so():
    design = looks(looks=[100], efficacy={"z": 2.5}, futility={"z": [2.2, None], "binding": True})
    results = run(HOPED, design, analysis={"calibrate": True})
    bound = results.items[0].looks[0].efficacy_z
    assert f"z = {bound:.3f} for efficacy and z = 2.200" in said(
        results, "type_one_error", "caution"
    )


def test_a_higher_max_is_not_advised_where_futility_caps_power():
    capped = looks(looks={"every": 50}, futility={"z": 0.5})
    scenario = HOPED | {"n": {"power": 0.9, "max": 1000}}
    text = said(run(scenario, capped, replications=1000), "sample_size", "caution")
    assert ("futility" in text, "cannot help" in text, "higher max" in text) == (True, True, False)


def test_the_tipping_point_is_the_first_rate_at_which_a_fixed_design_fails():
    rates = [0, 0.01, 0.2, 0.4]
    scenarios = [HOPED | {"n": {"power": 0.9}}, {"success": [0.3, 0.3]}]
    by_outcome = run(scenarios, missingness={"on_failure": [0, {"sweep": rates}]}, plan={})
    text = said(by_outcome, "robustness", "caution")
    assert f"at 20% for FR ({percent(by_outcome.items[6].metrics.false_rejection)} in" in text
    assert "Power never falls" in text

    text = said(run(scenarios, missingness={"sweep": [0, 0.05, 0.3, 0.4]}, plan={}), "robustness")
    assert "Type I error never exceeds" in text
    assert "Monte Carlo error, at 30% for FR (from" in text
    # A design whose n is found anew at each rate has none.
    assert said(run(scenarios[0], missingness={"sweep": rates}), "robustness") == ""


def test_with_no_adjustment_alpha_is_a_promise_about_each_comparison():
    four, analysis = {"success": [0.4] * 4, "n": 800}, {"multiplicity": "none"}
    results = run(four, "PBR", analysis=analysis)
    [cell], text = results.items, said(results, "type_one_error", "info")
    highest = max((arm.rejection for arm in cell.arms[1:]), key=lambda rate: rate.mean)
    assert cell.metrics.false_rejection.mean > 0.05
    assert "No design's type I error exceeds alpha = 2.5% per comparison" in text
    assert f"The highest estimate is {percent(highest)}" in text
    assert f"which the tables give, reaches {percent(cell.metrics.false_rejection)}" in text
    lenient = run(four, {"rule": "PBR", "critical_value": 1.6}, analysis=analysis)
    assert "exceeds alpha = 2.5% per comparison" in said(lenient, "type_one_error", "caution")


def test_under_a_superiority_margin_equal_arms_are_not_the_null():
    analysis = {"superior_by": 0.15}
    assert "than control by just the margin: add" in said(
        run(NULL, analysis=analysis), "type_one_error"
    )
    assert "add such" not in said(run(HOPED, analysis=analysis), "type_one_error")
