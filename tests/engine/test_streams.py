"""What is hashed into a trial's seeds. A key or a value that changes here changes every number."""

import json
from dataclasses import fields

import pytest

from trialbandit.engine.trial.streams import _identity
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.rules import RULES
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.stopping import Stopping
from trialbandit.study.request.trial import Null, Trial

# Every setting is in one of these tables, with a value that is not its default.
SCENARIO = {"success": [0.25, 0.5], "n": 40, "delay": 2, "drift": 0.1}
SCENARIO_NOT_HASHED = {"name": "Hoped for", "failure": [0.75, 0.5]}
# A numeric outcome is hashed in working units and in bins, as `test_a_numeric_scenario` shows.
NUMERIC = {"mean", "sd", "values", "probabilities", "odds_ratio", "better", "unit"}
# Nor are these hashed, since a change of units must give the same trials.
LEVELS = {"ideal", "value"}
DESIGN = {
    "prior": [2.0, 3.0],
    "burn_in": 2,
    "block": 4,
    "min_probability": 0.1,
    "control_share": "sqrt",
}
RECRUITMENT = {"joins": [0, 0, 10], "cap": 12}
DESIGN_NOT_HASHED = {"critical_value": 2.5, "label": "Ours"}
COIN = {"target": "urn", "count": "outcomes"}
RULE = {
    "FR": {"ratio": [1.0, 2.0]},
    "PBR": {"ratio": [1, 2], "repeats": [1, 3]},
    "TTS": {"posterior_draws": 10, "weighting": "information"},
    "RTS": {"posterior_draws": 10, "power": 0.5, "weighting": "information"},
    "RPW": {"initial_balls": 2.0, "added_balls": 3.0},
    "DBCD": COIN | {"gamma": 1.0},
    "ERADE": COIN | {"alpha": 0.25},
    "GI": {"discount": 0.5},
    "RGI": {"discount": 0.5},
    "FLGI": {"discount": 0.5},
    "RandUCB": {"points": 5, "lower": 0.25, "upper": 2.0, "sigma": 0.5},
}
STOPPING = {"looks": [20, 40], "compare": "best", "stop_on": "all", "shrink": True}
STOPPING_NOT_HASHED = {"efficacy": {"z": 3}, "futility": {"z": 0}}
DECISIONS_NOT_HASHED = {
    "equivalence": {"difference": 0.1, "probability": 0.9},
    "expected_success": {"predictive": 0.9},
    "keep": 1,
}
IMPUTATION = {"mean": {"initial": 0.25}, "anchored": {"after": 3, "replace": False}}

SMALL = {"success": [0.25, 0.5], "n": 40}


def trial(**settings):
    study = {"scenarios": SMALL, "designs": "RTS", "seed": 1} | settings
    return read_study(study, Limits()).trial(0)


def same(found, expected):
    """As JSON, which is what is hashed, and in which 1 is not 1.0."""
    return json.dumps(found, sort_keys=True) == json.dumps(expected, sort_keys=True)


def test_a_plain_trial():
    plain = trial(missingness={"on_success": [0.1, 0.2], "on_failure": [0.3, 0.4]})
    expected = {
        "scenario": SMALL,
        "rule": ["RTS", {}],
        "missingness": [[0.1, 0.2], [0.3, 0.4]],
        "imputation": ["none", {}],
        "null": False,
    }
    assert same(_identity(plain), expected)
    assert _identity(plain.under(Null(0.25, plain.missingness)))["null"] is True


def test_a_trial_has_no_other_parts():
    hashed = {"scenario", "design", "missingness", "imputation", "is_null"}
    assert {field.name for field in fields(Trial)} == hashed | {"analysis", "calibrated_value"}
    assert same(_identity(trial(analysis={"test": "wald"})), _identity(trial()))


def test_a_scenario():
    assert Scenario.model_fields.keys() == SCENARIO.keys() | SCENARIO_NOT_HASHED.keys() | NUMERIC
    given = SCENARIO | SCENARIO_NOT_HASHED
    # The success rates follow from the failure rates.
    del given["success"]
    assert same(_identity(trial(scenarios=given))["scenario"], SCENARIO)


@pytest.mark.parametrize(
    ("truth", "hashed"),
    [
        ({"mean": [10, 9], "sd": [2, 4], "drift": 1}, {"normal": [500, 0, 500, 1000, 2000]}),
        (
            {"values": [5, 3], "probabilities": [0.5, 0.5], "odds_ratio": [1, 3], "drift": 1},
            {"scale": [1000, 0, 500, 500, 500, 250, 750]},
        ),
    ],
)
def test_a_numeric_scenario(truth, hashed):
    numeric = trial(
        scenarios=truth | {"better": "lower", "unit": "days", "n": 40, "delay": 2},
        designs={"rule": "DBCD", "target": "ZR", "ideal": 1},
        missingness={"on_failure": 0.5, "threshold": 4},
        imputation={"method": "value", "value": 5},
    )
    expected = {
        "scenario": hashed | {"n": 40, "delay": 2},
        "rule": ["DBCD", {"target": "ZR"}],
        "missingness": [[0.0, 0.0], [0.5, 0.5]],
        "imputation": ["value", {}],
        "null": False,
    }
    assert same(_identity(numeric), expected)


def test_what_all_designs_have():
    given = {"rule": "RTS"} | DESIGN | DESIGN_NOT_HASHED
    assert same(_identity(trial(designs=given))["rule"], ["RTS", DESIGN])


@pytest.mark.parametrize("rule", RULES)
def test_a_rule(rule):
    own = RULE.get(rule, {})
    assert RULES[rule].model_fields.keys() - LEVELS == {
        "rule",
        "stopping",
        *DESIGN,
        *RECRUITMENT,
        *DESIGN_NOT_HASHED,
        *own,
    }
    assert same(_identity(trial(designs={"rule": rule} | own))["rule"], [rule, own])


@pytest.mark.parametrize("key", ["compare", "stop_on", "shrink"])
def test_stopping(key):
    assert Stopping.model_fields.keys() == {*STOPPING, *STOPPING_NOT_HASHED, *DECISIONS_NOT_HASHED}
    hashed = {"looks": STOPPING["looks"], key: STOPPING[key]}
    given = hashed | STOPPING_NOT_HASHED | {"looks": [0.5]}
    found = _identity(trial(designs={"rule": "FR", "stopping": given}))
    assert same(found["rule"], ["FR", {"stopping": hashed}])


def test_the_further_decisions_at_a_look():
    found = _identity(trial(designs={"rule": "FR", "stopping": DECISIONS_NOT_HASHED}))
    assert same(found["rule"], ["FR", {"stopping": {"looks": [40]}}])


@pytest.mark.parametrize("given", [RECRUITMENT, {"joins": [0, 0, 0.25], "cap": 0.3}])
def test_arms_that_join_or_fill(given):
    three = trial(scenarios=SMALL | {"success": [0.5] * 3}, designs={"rule": "FR"} | given)
    assert same(_identity(three)["rule"], ["FR", RECRUITMENT | {"stopping": {"looks": [40]}}])


def test_a_weighting_that_is_the_default():
    written = trial(designs={"rule": "RTS", "weighting": "probability"})
    assert same(_identity(written), _identity(trial()))


@pytest.mark.parametrize("method", IMPUTATION)
def test_an_imputation(method):
    assert Imputation.model_fields.keys() - LEVELS == {"method"}.union(*IMPUTATION.values())
    found = _identity(trial(imputation={"method": method} | IMPUTATION[method]))
    assert same(found["imputation"], [method, IMPUTATION[method]])
