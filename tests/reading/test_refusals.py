"""Settings of looks, shares, remedies and rules that make no sense, alone or together."""

import pytest

from trialbandit import StudyError
from trialbandit.errors import LimitError
from trialbandit.study.reading.validating import read_study, read_trace
from trialbandit.study.request.limits import Limits

TWO = {"success": [0.3, 0.5], "n": 100}
THREE = {"success": [0.3, 0.4, 0.5], "n": 100}
SEARCH = {"success": [0.3, 0.5], "n": {"power": 0.9}}
BEST = {"compare": "best", "efficacy": {"probability": 0.95}}
SPENDING = {"spending": "pocock"}
FUTILE = {"z": 0, "difference": 0.05}


def study(rule="FR", scenario=TWO, analysis=None, imputation="none", **design):
    parts = {"scenarios": [scenario], "designs": [{"rule": rule, **design}]}
    return parts | {"analysis": analysis, "imputation": [imputation]}


def looks(at=(50,), *, scenario=TWO, analysis=None, design=None, **stopping):
    stopping = {"looks": at, **stopping}
    return study(scenario=scenario, analysis=analysis, stopping=stopping, **design or {})


def analysed(**analysis):
    return study(analysis=analysis)


SCENARIO = [
    (study(scenario=TWO | {"failure": [0.3, 0.5]}), "failure", "not both"),
    (study(scenario={"failure": [0.3, 25], "n": 9}), "failure/1", "0 to 1"),
    (study(scenario={"failure": [0.1, 0.3], "n": 9, "drift": 0.2}), "drift", "stay in [0, 1]"),
    (study(scenario=SEARCH | {"success": [0.5, 0.3]}), "n", "differs as tested"),
    (looks([0.5], scenario=SEARCH | {"success": [0.5, 0.5]}, **BEST), "n", "is best"),
    (study(scenario=TWO | {"n": {"power": 1}}), "n/power", "less than 1"),
    (study(scenario=TWO | {"n": {"power": 0.9, "min": 60, "max": 50}}), "n/min", "above max"),
    (study(scenario=TWO | {"n": {"power": 0.9, "max": 1}}), "n/max", "at least 2"),
]
ANALYSIS = [
    (analysed(margin=0.1, test="fisher"), "margin", "cannot be tested by 'fisher'"),
    (analysed(margin=0.1, test="stratified"), "margin", "cannot be tested by 'stratified'"),
    (analysed(margin=0.1, alternative="less"), "margin", "'greater'"),
    (analysed(margin=0.1, alternative="two_sided"), "margin", "'greater'"),
    (analysed(margin=-0.1), "margin", "write 0.1"),
    (analysed(margin=10), "margin", "write 10% as 0.1"),
    (analysed(margin=0.4, calibrate=True), "margin", "below the control"),
    (analysed(missing="worst_case", alternative="two_sided"), "missing", "no one worst case"),
    (analysed(missing="mean"), "missing", "exclude"),
    (analysed(periods=5), "periods", "'stratified'"),
    (analysed(test="stratified", periods=0), "periods", "at least 1"),
]
DESIGN = [
    (study("UCB", analysis={"estimator": "ipw"}), "min_probability", "'ipw' needs"),
    (study("FLGI", analysis={"estimator": "ipw"}), "min_probability", "'ipw' needs"),
    (study("DP", analysis={"estimator": "ipw"}), "min_probability", "'ipw' needs"),
    (study("RTS", THREE, control_share=0.5, min_probability=0.3), "control_share", "at most 0.25"),
    (study("RTS", THREE, control_share="sqrt", min_probability=0.3), "control_share", "no room"),
    (study("RTS", THREE, control_share="match", min_probability=0.4), "min_probability", "1/3"),
    (study(control_share=1), "control_share", "less than 1"),
    (study(control_share="sqr"), "control_share", "Did you mean 'sqrt'"),
    (looks(design={"control_share": 0.4}, **BEST), "control_share", "needs a control"),
    (study("PBR", min_probability=0.1), "min_probability", "Set ratio instead"),
    (study("PBR", control_share="sqrt"), "control_share", "Set ratio instead"),
    (study("PBR", ratio=[1, 1.5]), "ratio/1", "whole number"),
    (study("PBR", ratio=[1, 1, 2]), "ratio", "per arm"),
    (study("PBR", repeats=[2, 0]), "repeats/1", "at least 1"),
    (study("DBCD", target="Neymann"), "target", "'Neyman'"),
    (study("ERADE", alpha=1.5), "alpha", "0 to 1"),
    (study("FLGI", block=1001), "block", "at most 1,000"),
    (study("DP", THREE), "rule", "two arms only"),
]
STOPPING = [
    (looks([60, 30]), "looks", "must rise"),
    (looks([30, 30]), "looks", "must rise"),
    (looks([50, 100]), "looks", "always added"),
    (looks([0.5, 80]), "looks", "or else fractions"),
    (looks([0.5, 0.501]), "looks", "too close"),
    (looks([0.999]), "looks", "too close"),
    (looks([0.1, 0.5, 0.505], scenario=TWO | {"n": [100, 101, 300]}), "looks", "n = 101"),
    (looks([0]), "looks/0", " 0."),
    (looks({"every": 1}, scenario=TWO | {"n": 1002}), "looks", "the most is 1,000"),
    (looks([50], scenario=SEARCH), "looks", "fractions of n"),
    (looks(efficacy={"z": [3, 2.5, 2]}), "efficacy/z", "3 bounds for 2 looks"),
    (looks({"every": 30}, futility={"probability": [0.1, 0.2]}), "futility/probability", "4 looks"),
    (looks(efficacy={"z": 2} | SPENDING), "efficacy", "exactly one of"),
    (looks(futility={"binding": True}), "futility", "exactly one of"),
    (looks(efficacy={"probability": 1}), "efficacy/probability", "write null"),
    (looks(efficacy={"z": 2}, futility={"z": 2.5}), "futility/z", "above the efficacy bound"),
    (looks(efficacy=SPENDING, futility={"z": 2.5}), "futility/z", "above the efficacy bound"),
    (
        looks(efficacy=SPENDING, futility={"z": 1}, analysis={"critical_value": 1}),
        "futility/z",
        "above the efficacy bound",
    ),
    (looks(futility={"z": 0}, analysis={"alternative": "two_sided"}), "futility", "two_sided"),
    (looks(futility=FUTILE, analysis={"test": "fisher"}), "futility/difference", "'fisher'"),
    (
        looks(futility=FUTILE, analysis={"test": "stratified"}),
        "futility/difference",
        "'stratified'",
    ),
    (looks(futility=FUTILE, analysis={"alternative": "less"}), "futility/difference", "'greater'"),
    (looks(efficacy={"z": [0, 2]}, analysis={"calibrate": True}), "efficacy", "above 0"),
    (looks(efficacy={"z": [2, None]}, analysis={"critical_value": 2}), "efficacy", "final bound"),
    (looks(efficacy={"z": 2}, analysis={"critical_value": -1}), "efficacy", "below 0"),
    (looks(shrink=True, design={"rule": "RTS"}), "shrink", "FR and PBR"),
    (looks(shrink=True, design={"control_share": 0.5}), "shrink", "without a control_share"),
    (looks(compare="best"), "efficacy", "write efficacy bounds"),
    (looks(compare="best", efficacy=SPENDING), "efficacy/spending", "needs a control"),
    (looks(compare="best", efficacy={"z": [2, -0.1]}), "efficacy/z", "at least 0"),
    (looks(**BEST, futility=FUTILE), "futility/difference", "needs a control"),
    (looks(**BEST, stop_on="all"), "stop_on", "needs a control"),
    (looks(**BEST, shrink=True), "shrink", "needs a control"),
    (looks(**BEST, analysis={"margin": 0.1}), "compare", "margin needs a control"),
    (looks(**BEST, analysis={"missing": "worst_case"}), "compare", "worst_case needs a control"),
]
IMPUTATION = [
    (study(imputation={"method": "mean", "after": 3}), "after", "'anchored'"),
    (study(imputation={"method": "none", "replace": False}), "replace", "'anchored'"),
    (study(imputation={"method": "anchored", "after": -1}), "after", "at least 0"),
]
REFUSALS = [
    pytest.param(refused, f"{part}/{field}", words, id=f"{part}/{field}")
    for part, refusals in {
        "/scenarios/0": SCENARIO,
        "/analysis": ANALYSIS,
        "/designs/0": DESIGN,
        "/designs/0/stopping": STOPPING,
        "/imputation/0": IMPUTATION,
    }.items()
    for refused, field, words in refusals
]


@pytest.mark.parametrize(("refused", "pointer", "words"), REFUSALS)
def test_a_refusal_names_its_field_and_says_why(refused, pointer, words):
    with pytest.raises(StudyError) as caught:
        read_study(refused, Limits())
    [mistake] = caught.value.errors
    assert mistake.pointer == pointer
    assert words in mistake.detail


@pytest.mark.parametrize(
    "allowed",
    [
        looks({"every": 1}, scenario=TWO | {"n": 1000}, efficacy={"z": 3}),
        looks([99], efficacy={"z": 2}, futility={"z": [2, 2.5]}),
        looks({"every": 50}, scenario=SEARCH, efficacy=SPENDING),
        looks(**BEST, analysis={"test": "fisher", "missing": "failure"}),
        study("RTS", THREE, control_share=0.5, min_probability=0.25),
        study("RTS", THREE, control_share="sqrt", min_probability=0.2929),
        study("RTS", analysis={"estimator": "ipw"}),
        study("DP", TWO | {"n": 300}),
        study("DP", SEARCH),
        study(scenario=SEARCH | {"success": [0.5, 0.5]}, analysis={"margin": 0.1}),
        study(scenario=TWO | {"failure": [0.7, 0.5]}),
    ],
)
def test_what_lies_just_inside_is_allowed(allowed):
    assert read_study(allowed, Limits()).cells == 1


@pytest.mark.parametrize(
    ("large", "limit"),
    [
        (study("DP", TWO | {"n": 301}), "max_dp_n"),
        (study("DP", TWO | {"n": {"power": 0.9, "max": 400}}), "max_dp_n"),
        (study("DP", TWO | {"n": list(range(1, 102))}), "max_dp_tables"),
        (study("FLGI", TWO | {"n": 5001}), "max_gittins_n"),
        (study(scenario=TWO | {"n": {"power": 0.9, "max": 100_001}}), "max_n"),
        (looks({"every": 1}, scenario=TWO | {"n": [1000] * 1001}), "max_looks"),
        (study(scenario=SEARCH) | {"replications": 10**8}, "max_patients"),
    ],
)
def test_a_limit_is_named(large, limit):
    with pytest.raises(LimitError, match=limit):
        read_study(large, Limits())


@pytest.mark.parametrize(("calibrate", "scenarios"), [(False, 200), (True, 100)])
def test_searches_are_counted_with_their_null_runs(calibrate, scenarios):
    def searches(count):
        settings = {"analysis": {"calibrate": calibrate}, "replications": 400}
        return {"scenarios": [SEARCH] * count, "designs": ["FR"] * 100} | settings

    assert read_study(searches(scenarios), Limits()).cells == 100 * scenarios
    with pytest.raises(LimitError, match="max_searches is 20,000"):
        read_study(searches(scenarios + 1), Limits())


def test_one_trial_with_looks_cannot_be_calibrated():
    design = {"rule": "FR", "stopping": {"looks": [50]}}
    with pytest.raises(StudyError, match=r"/analysis/calibrate: .* critical_value"):
        read_trace({"scenario": TWO, "design": design, "analysis": {"calibrate": True}}, Limits())


def test_too_many_sizes_are_refused_before_each_design_is_checked_against_them():
    sizes = TWO | {"n": list(range(1, 1001))}
    designs = [{"rule": "FR", "stopping": {"looks": [0.5]}}] * 101
    with pytest.raises(LimitError, match="101,000 or more cells"):
        read_study({"scenarios": sizes, "designs": designs}, Limits())


def test_a_low_futility_bound_is_accepted_without_working_out_spent_bounds(monkeypatch):
    monkeypatch.delattr("trialbandit.numerics.spending.spending_bounds")
    bounds = {"efficacy": SPENDING, "futility": {"z": 0.5}}
    accepted = looks({"every": 1}, analysis={"critical_value": 2}, **bounds)
    assert read_study(accepted, Limits()).cells == 1
