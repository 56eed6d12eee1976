"""Every setting reaches the report's sentences."""

import re

import pytest

from tests.support.figures import laid_out
from tests.support.studies import SMALL
from trialbandit.report.document import bounds_in_words, design_in_words, study_in_words
from trialbandit.report.presenting.outcomes.binary_methods import INTERVAL_PHRASES
from trialbandit.report.presenting.outcomes.kinds import METHODS, TERMS
from trialbandit.report.presenting.vocabulary import study_methods
from trialbandit.study.request.analysis import INTERVALS
from trialbandit.study.request.bounds.forms import SPENDING
from trialbandit.study.request.design import Design
from trialbandit.study.request.outcomes.kinds import KINDS
from trialbandit.study.request.rules import RULES
from trialbandit.version import ENGINE_VERSION

THREE_ARMS = {"success": [0.3, 0.4, 0.5], "n": 90}
BEST = {"compare": "best", "efficacy": {"probability": 0.97}, "futility": {"probability": 0.02}}


def described(**settings):
    grid = laid_out(
        SMALL | {"scenarios": THREE_ARMS, "designs": "FR", "replications": 400} | settings
    )
    study, [rates] = grid.study, grid.missingness.values()
    parts = [
        study_in_words.the_trial(study),
        [study_in_words.scenario_sentence(study, study.scenarios[0])],
        design_in_words.allocation(study.designs[0], study, THREE_ARMS["n"]),
        design_in_words.monitoring(study.designs[-1], study),
        study_in_words.going_missing(study, rates),
        [study_methods(study).told(study.imputation[0])],
        study_in_words.counted_by_the_analysis(study, *study.analyses),
        study_in_words.testing(study, *study.analyses),
        study_in_words.estimating(study, *study.analyses),
        study_in_words.simulating(grid, ENGINE_VERSION),
    ]
    return " ".join(sentence for part in parts for sentence in part)


def design(rule="FR", **settings):
    return {"designs": {"rule": rule, **settings}}


def spending(**futility):
    return looking(efficacy={"spending": "pocock"}, futility=futility)


def looking(**stopping):
    return design(stopping={"looks": [30, 60], **stopping})


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_is_described_with_its_own_settings(rule):
    text, defaults = described(scenarios="S8", designs=rule), RULES[rule]()
    assert defaults.formula in text
    own = [key for key, value in defaults if key not in Design.model_fields and value is not None]
    assert all(re.search(rf"(setting|block) {key} ", text) for key in own)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"arm_names": ["placebo", "low", "high"]}, "placebo (the control), low and high"),
        ({"scenarios": {"failure": [0.3, 0.2], "n": 50}}, "failure rates of 0.3 on control"),
        ({"scenarios": THREE_ARMS | {"delay": 7}}, "7 patients later"),
        ({"scenarios": THREE_ARMS | {"drift": 0.1}}, "rising by 0.1"),
        (
            {"scenarios": THREE_ARMS | {"n": {"power": 0.9, "min": 20, "max": 500, "step": 10}}},
            "90% power, in steps of 10, from 20 up to 500",
        ),
        (design(ratio=[2, 1, 1]), "ratio is 2:1:1"),
        (design("RTS", prior=[[1, 2], [3, 4], [5, 6]]), "Beta(1, 2), Beta(3, 4) and Beta(5, 6)"),
        (design("RTS", burn_in=5), "burn-in of 5 patients per arm"),
        (design("RTS", block=20), "after every 20 patients"),
        (design("RTS", block=90, stopping={"looks": [30]}), "at the looks only"),
        (design("PBR", repeats=[2, 4]), "the ratio 2 or 4 times, at random"),
        (
            {
                "designs": [
                    {"rule": rule, "label": rule, "stopping": BEST} for rule in ("FR", "RTS")
                ]
            },
            "those of 'FR'",
        ),
        (design("RTS", min_probability=0.1), "falls below 0.1"),
        (design("RTS", control_share=0.4), "held at 0.4"),
        (design("RTS", control_share="sqrt"), "1/(1 + √a)"),
        (design("RTS", control_share="match"), "most favoured"),
        (design("DBCD", target="Neyman"), "for the most power"),
        (looking(), "when 30 and 60 patients are followed up"),
        (looking(looks=[0.25, 0.5]), "25% and 50% of n"),
        (looking(looks={"every": 10, "first": 40}), "40 patients, and then of every 10 more"),
        (looking(efficacy={"z": [None, 3, 2]}), "z = none, 3 and 2, look by look"),
        (looking(efficacy={"spending": "obrien_fleming"}), "O'Brien–Fleming spending"),
        (looking(futility={"z": 0, "difference": 0.1}), "gain of more than 0.1"),
        (looking(futility={"z": 0, "binding": True}), "is binding"),
        (spending(z=0), "ignoring futility"),
        (spending(z=0, binding=True), "lowered to allow for binding futility"),
        (spending(z=0, binding=True, difference=0.1), "lowers no spent bound"),
        (looking(stop_on="all"), "An arm that rejects closes"),
        (looking(shrink=True), "places stay empty"),
        (looking(**BEST), "probability of 0.97 at every look"),
        (
            looking(efficacy={"z": 3}) | {"analysis": {"critical_value": 2.4}},
            "the final one is z = 2.400",
        ),
        ({"missingness": {"on_failure": 0.2}}, "missing not at random"),
        ({"imputation": "anchored"}, "own, and unpublished"),
        ({"imputation": {"method": "anchored", "after": 3}}, "at most 15 replacements"),
        ({"imputation": {"method": "anchored", "replace": False}}, "outcome is ignored. Then"),
        ({"imputation": {"method": "mean", "initial": 0.9}}, "initial value is 0.9"),
        ({"analysis": {"missing": "failure"}}, "non-responder imputation"),
        ({"analysis": {"missing": "worst_case"}}, "a success on control, and a failure on any"),
        ({"analysis": {"missing": "worst_case", "alternative": "less"}}, "a failure on control"),
        ({"analysis": {"margin": 0.1}}, "at least 0.1 below the control's"),
        ({"analysis": {"margin": 0.1, "calibrate": True}}, "the other arms 0.1 below it"),
        ({"analysis": {"calibrate": True, "null_success": [0.2, 0.6]}}, "0.2 and 0.6"),
        ({"analysis": {"test": "stratified", "periods": 4}}, "over 4 periods"),
        ({"analysis": {"test": "posterior"}}, "prior for success is Beta(1, 1)"),
        (design(critical_value=2.1), "own critical value is z = 2.100 for 'FR"),
        (
            {"analysis": {"calibrate": True, "null_missingness": [0.1, [0, 0, 0.2]]}},
            "in turn: 10% of outcomes missing; 20% of outcomes missing on arm 2.",
        ),
        (
            {
                "scenarios": {"failure": [0.3, 0.2], "n": 50},
                "analysis": {"calibrate": True, "null_success": 0.8, "margin": 0.1},
            },
            "a null with a control failure rate of 0.2.",
        ),
        (
            looking(**BEST) | {"analysis": {"critical_value": 2}},
            "the final one is z = 2.000 (a probability of 0.9772)",
        ),
        ({"analysis": {"estimator": "ipw"}}, "successes, weighting each patient"),
        ({"analysis": {"interval": "adjusted"}}, "Agresti and Caffo"),
    ],
)
def test_a_setting_is_stated_when_it_is_used(settings, phrase):
    assert phrase in described(**settings)
    assert phrase not in described()


def test_the_report_has_words_for_every_choice():
    assert bounds_in_words.SPENDING_PHRASES.keys() == SPENDING.keys()
    assert TERMS.keys() == {kind.kind for kind in KINDS}
    for kind in KINDS:
        assert METHODS[kind.family].tests.keys() >= kind.tests.keys()
        assert METHODS[kind.family].estimators.keys() == kind.estimators.keys()
    assert INTERVAL_PHRASES.keys() == INTERVALS.keys()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            looking(efficacy={"spending": "kim_demets", "gamma": 2, "skip": [0]}),
            "Kim–DeMets spending with γ = 2 .* no efficacy bound at look 1,",
        ),
        (
            spending(spending="hwang_shih_decani", gamma=-2, power=0.9, skip=[1, 0]),
            "DeCani beta spending with γ = -2, .* 90% power. .* futility bound at looks 1 and 2,",
        ),
        (spending(predictive=0.1), "predictive probability of success is at most 10%"),
        (spending(predictive=0.1, binding=True), "before any spent bound is lowered"),
        (spending(conditional_power=[None, 0.2, None]), "is none and 20%. .* the trend so far"),
        (spending(conditional_power=0.2, power=0.8), "final test alone has 80% power"),
        ({"analysis": {"superior_by": 0.1}}, "higher success rate by more than 0.1, .* 0.1 above"),
        ({"analysis": {"superior_by": 0.1, "calibrate": True}}, "the other arms 0.1 above it"),
        ({"analysis": {"multiplicity": "none"}}, r"each comparison. .* 1.96\d* \(not adjusted"),
        ({"analysis": {"multiplicity": "dunnett"}}, r"whole trial. .* 2.21\d* \(Dunnett\)"),
        (spending(z=0) | {"analysis": {"multiplicity": "dunnett"}}, "spends Dunnett's level"),
        (
            {
                "designs": ["FR", {"rule": "FR", "ratio": [2, 1, 1]}],
                "analysis": {"multiplicity": "dunnett"},
            },
            "Dunnett's, for each design's planned shares",
        ),
    ],
)
def test_worked_out_bounds_and_levels_are_described(settings, words):
    text = described(**settings)
    assert re.search(words, text), text
    assert "Bonferroni" not in text or "multiplicity" not in settings.get("analysis", {})
