"""Bounds that are worked out, multiplicity and superiority: what is refused, and what is echoed."""

import pytest

from trialbandit.errors import StudyError
from trialbandit.study.reading.validating import read_study, read_trace
from trialbandit.study.request.limits import Limits

POCOCK = {"spending": "pocock"}
BETA = POCOCK | {"power": 0.9}
BEST = {"compare": "best", "efficacy": {"probability": 0.99}}
TWO = {"success": [0.3, 0.5], "n": 400}


def design(**stopping):
    return {"rule": "FR", "stopping": {"looks": [0.25, 0.5], **stopping}}


def read(designs="FR", scenario=None, **analysis):
    study = {"scenarios": TWO | (scenario or {}), "designs": designs, "analysis": analysis}
    return read_study(study, Limits()).study


def efficacy(**bound):
    return {"efficacy": bound}


def futility(**bound):
    return {"futility": bound}


@pytest.mark.parametrize(
    ("stopping", "analysis", "words"),
    [
        (efficacy(spending="kim_demets"), {}, "efficacy/gamma: .* from 0.4 to 8"),
        (efficacy(spending="kim_demets", gamma=0.3), {}, "efficacy/gamma: .* from 0.4 to 8"),
        (efficacy(spending="hwang_shih_decani", gamma=6), {}, "efficacy/gamma: .* -10 to 5"),
        (efficacy(**POCOCK, gamma=1), {}, "efficacy/gamma: Only the spending"),
        (efficacy(z=3, skip=[0]), {}, "efficacy/skip: skip goes with spending"),
        (efficacy(**POCOCK, skip=[2]), {}, "efficacy/skip: 2 is not .* the last is 1"),
        (efficacy(**POCOCK, skip=[1, 1]), {}, "efficacy/skip: List each look once"),
        (efficacy(**POCOCK, skip=[-1]), {}, "efficacy/skip/0: .* at least 0"),
        (efficacy(spending="sfHSD"), {}, "efficacy/spending: .*'hwang_shih_decani'"),
        (efficacy(spending="asKD"), {}, "efficacy/spending: .*'kim_demets'"),
        (efficacy(**POCOCK, gammaA=1), {}, "efficacy/gammaA: .*Did you mean 'gamma'"),
        (efficacy(z=3, predictive=0.9), {}, 'efficacy/predictive: .* in the "futility"'),
        (futility(**BETA, skip=2), {}, "futility/skip: 2 is not an interim look"),
        (futility(**POCOCK), {}, "futility/power: Beta spending spends 1 − power"),
        (futility(**POCOCK, beta=0.1), {}, "futility/beta: .*Give 'power'"),
        (futility(**POCOCK, power=0.4), {}, "futility/power: .* at least 0.5"),
        (futility(**POCOCK, power=1), {}, "futility/power: .* less than 1"),
        (futility(**POCOCK, power=90), {}, "futility/power: .* 90% as 0.9"),
        (futility(predictive=0.1, power=0.9), {}, "futility/power: .* not with predictive"),
        (futility(predictive=0.1, z=0), {}, "futility: Give exactly one of"),
        (futility(predictive=0), {}, "futility/predictive: .* strictly between"),
        (futility(predictive=[0.1, 0.1, 0.1]), {}, "futility/predictive: The final look has no"),
        (futility(conditional_power=[0.1, None]), {}, "futility/conditional_power: .* 2 bounds"),
        (futility(cp=0.1), {}, "futility/cp: .*'conditional_power'"),
        (futility(**BETA, difference=0), {}, "futility/difference: .* about the final test"),
        (futility(predictive=0.1, difference=0.1), {}, "futility/difference: .* final test"),
        (futility(**BETA) | efficacy(z=[3, 3, None]), {}, "futility/spending: .* there is none"),
        (futility(predictive=0.99) | efficacy(z=2), {}, "futility/predictive: At look 1, with n"),
        (futility(predictive=0.99) | efficacy(z=2), {"calibrate": True}, "futility/.* above"),
        (futility(predictive=0.99) | efficacy(**POCOCK), {}, "futility/predictive: .* above"),
        (futility(**BETA) | efficacy(z=3), {"critical_value": 0.5}, "futility/spending: .* above"),
        (futility(**BETA) | efficacy(z=[3, -1, 2]), {"calibrate": True}, "efficacy: .* above 0"),
        (
            futility(predictive=0.85, binding=True) | efficacy(spending="obrien_fleming"),
            {},
            "futility/predictive: .* too few are left",
        ),
        (futility(**BETA), {"alternative": "two_sided"}, "futility: .* one-sided"),
        (futility(**BETA), {"alpha": 0.5}, "futility/spending: .* below 0.5"),
        (BEST | futility(**BETA), {}, "futility/spending: This needs a control"),
        (BEST | futility(predictive=0.1), {}, "futility/predictive: This needs a control"),
        (BEST | futility(conditional_power=0.1), {}, "futility/conditional_power: This needs a"),
        (BEST, {"superior_by": 0.1}, "compare: The analysis's superior_by needs a control"),
    ],
    ids=str,
)
def test_a_bound_that_makes_no_sense_is_refused_with_the_reason(stopping, analysis, words):
    with pytest.raises(StudyError, match=f"^/designs/stopping/{words}"):
        read(design(**stopping), **analysis)


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        ({"multiplicity": "none", "calibrate": True}, "multiplicity: Calibration holds alpha"),
        ({"multiplicity": "holm"}, "multiplicity: .*'bonferroni' or 'dunnett'"),
        ({"multiplicity": "unadjusted"}, "multiplicity: .* write 'none'"),
        ({"dunnett": True}, 'dunnett: .*"multiplicity": "dunnett"'),
        ({"superior_by": 0.1, "margin": 0.1}, "superior_by: .* give one of them"),
        ({"superior_by": 0.1, "test": "fisher"}, "superior_by: .* cannot be tested by 'fisher'"),
        ({"superior_by": 0.1, "alternative": "less"}, "superior_by: .* 'greater'"),
        ({"superior_by": 1}, "superior_by: .* less than 1"),
        ({"superior_by": -0.1}, 'superior_by: .*"margin": 0.1'),
        ({"margin": -0.1}, "margin: .* superior_by"),
        ({"superiority_margin": 0.1}, "superiority_margin: .*'superior_by'"),
        ({"superior_by": 0.75, "calibrate": True}, "superior_by: .* as high as 0.3"),
    ],
    ids=str,
)
def test_an_analysis_that_makes_no_sense_is_refused_with_the_reason(analysis, words):
    with pytest.raises(StudyError, match=f"^/analysis/{words}"):
        read(**analysis)


def test_a_search_needs_an_arm_beyond_the_superiority_margin():
    with pytest.raises(StudyError, match=r"^/scenarios/n: No arm differs .* as a number\.$"):
        read(scenario={"n": {"power": 0.8}}, superior_by=0.2)


def test_a_search_may_skip_looks_that_its_smallest_trials_lack():
    skipping = design(looks={"every": 100}, efficacy=POCOCK | {"skip": [0, 1]})
    assert read(skipping, {"n": {"power": 0.8}}).designs[0].stopping.efficacy.skip == [0, 1]
    with pytest.raises(StudyError, match="at n = 200 the last is 0"):
        read(skipping, {"n": [200, 400]})


def test_a_trace_is_checked_like_a_study():
    given = design(efficacy=POCOCK, futility={"predictive": 0.99})
    with pytest.raises(StudyError, match=r"^/design/stopping/futility/predictive: .* above"):
        read_trace({"scenario": TWO, "design": given}, Limits())


def test_designs_that_differ_only_in_such_bounds_are_labelled_by_them():
    bounds = [
        {"spending": "kim_demets", "gamma": {"sweep": [1, 2]}, "power": 0.9, "skip": 0},
        {"predictive": 0.1},
        {"conditional_power": [0.1, 0.2, None], "power": 0.8},
        {"z": 0.1},
    ]
    study = read([design(futility=bound) for bound in bounds])
    assert [
        one.label.removeprefix("FR (looks=[0.25, 0.5], futility=") for one in study.designs
    ] == [
        "kim_demets gamma 1 power 0.9 skip [0])",
        "kim_demets gamma 2 power 0.9 skip [0])",
        "predictive 0.1)",
        "conditional_power [0.1, 0.2, none] power 0.8)",
        "0.1)",
    ]
    edited = study.model_dump(mode="json")
    edited["designs"][2]["stopping"]["futility"]["predictive"] = 0.3
    assert read_study(edited, Limits()).study.designs[2].label.endswith("predictive 0.3)")


def test_analyses_are_labelled_by_their_multiplicity_and_margin():
    analyses = [{}, {"multiplicity": "Dunnett"}, {"superior_by": 0.05}]
    study = read_study({"scenarios": TWO, "designs": "FR", "analysis": analyses}, Limits()).study
    assert [analysis.label for analysis in study.analyses] == [
        "multiplicity=bonferroni",
        "multiplicity=dunnett",
        "superior_by=0.05",
    ]
