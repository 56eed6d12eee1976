"""Findings speak of a numeric outcome in its own unit and direction."""

import re

import pytest

from trialbandit import simulate

PRESSURE = {"name": "hoped", "mean": [140, 132], "sd": 12, "better": "lower", "unit": "mmHg"}
LOST = {"on_failure": [0, 0.5], "threshold": 140}


def said(kind, scenarios=(PRESSURE,), **study):
    request = {"scenarios": [one | {"n": 80} for one in scenarios], "designs": "FR", "seed": 1}
    results = simulate(request | {"replications": 1000} | study, workers=1)
    return " ".join(finding.text for finding in results.findings() if finding.kind == kind)


def test_a_benefit_is_a_lower_mean_outcome():
    designs = [{"rule": "PBR", "label": "even"}, {"rule": "PBR", "ratio": [1, 3], "label": "more"}]
    assert "more puts 75.0% there, with a mean outcome 2.0 mmHg lower and a power of" in said(
        "benefit", designs=designs
    )


def test_scenarios_in_different_units_have_no_average_gain():
    others = [{"mean": [0, gain], "sd": 1, "unit": "kg"} for gain in (0.5, 1)]
    text = said("benefit", [PRESSURE, *others], designs=["PBR", {"rule": "PBR", "ratio": [1, 3]}])
    assert "75.0% there, with a power of" in text


def test_the_worst_bias_is_the_largest_against_the_sd():
    narrow = PRESSURE | {"name": "narrow", "mean": [140, 139.5], "sd": 1}
    text = said("estimation", [PRESSURE | {"mean": [140, 120]}, narrow], missingness=LOST)
    assert re.search(r"biased, by as much as -0\.\d\d mmHg for FR, each where", text)
    assert (
        "'narrow', where the true difference is -0.5 mmHg and the SD on control is 1 mmHg" in text
    )


def test_each_threshold_has_its_own_tipping_point():
    lost = {"on_failure": [0, {"sweep": [0.3, 0.6]}], "threshold": {"sweep": [135, 150]}}
    text = said("robustness", missingness=[0, lost])
    assert re.findall(r"The share of (.*?) was raised from 0% to 60%", text) == [
        f"outcomes above {threshold} mmHg missing on arm 1" for threshold in (135, 150)
    ]


def test_a_threshold_that_does_nothing_is_still_the_plans_missingness():
    study = {"designs": "UCB", "plan": {"missingness": 0}, "analysis": {"calibrate": True}}
    assert "unchecked" not in said("type_one_error", missingness=LOST | {"on_failure": 0}, **study)
    assert "unchecked" in said("type_one_error", missingness=LOST, **study)


@pytest.mark.parametrize(("stand_ins", "is_risky"), [([100, 180], False), ([180, 100], True)])
def test_stand_ins_put_alpha_at_risk_unless_they_are_a_worst_case(stand_ins, is_risky):
    text = said("type_one_error", missingness=0.2, analysis={"missing": stand_ins})
    assert ("through analysing a stand-in for each missing outcome" in text) == is_risky


@pytest.mark.parametrize(("test", "is_null"), [("welch", True), ("wilcoxon", False)])
def test_equal_means_are_no_null_for_a_rank_test(test, is_null):
    scenarios = [{"values": [-1, 0, 1], "probabilities": [[0, 0.6, 0.4], [0.3, 0, 0.7]]}]
    assert bool(said("type_one_error", scenarios, analysis={"test": test})) == is_null
