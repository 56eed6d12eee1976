import json
import re

import pytest

from trialbandit import Study
from trialbandit.study.request.rules import RULES
from trialbandit.study.request.warnings import warnings_for

LESS = {"alternative": "less"}
BEST = {"compare": "best", "efficacy": {"probability": 0.99}}


def warnings(**settings):
    study = Study.model_validate({"scenarios": "S7", "designs": "FR"} | settings)
    found = warnings_for(study)
    assert warnings_for(Study.model_validate_json(study.model_dump_json())) == found
    return found


def places(**settings):
    return [(warning.code, warning.pointer) for warning in warnings(**settings)]


@pytest.mark.parametrize("rule", RULES)
def test_less_warns_with_every_rule_that_adapts(rule):
    expected = [("less-with-adaptive-rule", "/analysis/alternative")]
    assert places(designs=["FR", rule], analysis=LESS) == (rule not in ("FR", "PBR")) * expected
    assert places(designs={"rule": rule, "stopping": BEST}, analysis=LESS) == expected
    assert places(designs=rule, analysis={"alternative": "two_sided"}) == []


def test_less_advises_failure_only_where_it_is_not_given():
    [with_success] = warnings(designs="RTS", analysis=LESS)
    deaths = {"failure": [0.3, 0.15], "n": 100}
    [with_failure] = warnings(scenarios=deaths, designs="RTS", analysis=LESS)
    assert '"failure" in place of "success"' in with_success.detail
    assert 'fewer failures, write "alternative": "greater"' in with_failure.detail


def test_imputing_a_fixed_outcome_warns_until_the_analysis_says_what_it_does():
    imputation = ["mean", "failure", "none", "success"]
    assert places(imputation=imputation) == [
        ("imputation-not-in-analysis", f"/imputation/{position}") for position in (1, 3)
    ]
    for missing in ("exclude", "failure"):
        assert places(imputation=imputation, analysis={"missing": missing}) == []


@pytest.mark.parametrize("rule", ["FR", "PBR"])
@pytest.mark.parametrize(("ratio", "block"), [(None, 4), ([1, 2], 6), ([2, 2], 4)])
def test_a_block_warns_with_the_permuted_blocks_of_that_size(rule, ratio, block):
    [warning] = warnings(designs={"rule": rule, "ratio": ratio, "block": block})
    assert (warning.code, warning.pointer) == ("block-is-not-permuted", "/designs/0/block")
    advised = json.loads(re.search("{.*}", warning.detail)[0])
    assert advised["repeats"][0] * sum(advised.get("ratio", [1, 1])) == block
    assert warnings(designs=advised) == []


@pytest.mark.parametrize("design", [{"block": 5}, {"block": 4, "ratio": [0.5, 1.5]}])
def test_a_block_that_cannot_be_permuted_gets_no_example(design):
    [warning] = warnings(designs=[{"rule": "FR", **design}, {"rule": "RTS", "block": 4}])
    assert "PBR" in warning.detail
    assert "{" not in warning.detail


@pytest.mark.parametrize("rule", ["FR", "PBR"])
def test_a_burn_in_warns_only_with_an_unequal_ratio(rule):
    settings = [([2, 2], 5), ([1, 2], 0), (None, 5), ([1, 2], 5)]
    designs = [{"rule": rule, "ratio": ratio, "burn_in": burn_in} for ratio, burn_in in settings]
    assert places(designs=designs) == [("burn-in-ignores-ratio", "/designs/3/burn_in")]


def test_many_of_one_kind_do_not_crowd_out_another():
    designs = [{"rule": "FR", "block": 4}] * 1000 + [{"rule": "FR", "ratio": [1, 2], "burn_in": 1}]
    codes = [code for code, _ in places(designs=designs)]
    assert codes == ["block-is-not-permuted"] * 5 + ["burn-in-ignores-ratio"]


def test_less_with_failures_warns_once_under_any_rule():
    deaths = {"failure": [0.3, 0.15], "n": 100}
    assert places(scenarios=deaths, analysis=LESS) == [
        ("less-with-failure", "/analysis/alternative")
    ]
    assert len(places(scenarios=deaths, designs=["FR", "UCB"], analysis=LESS)) == 1
    assert places(scenarios=deaths) == []


@pytest.mark.parametrize(
    ("looks", "warns"), [(3, True), (80, False), (0.5, False), ([3, 6], False)]
)
def test_a_lone_early_look_may_be_meant_as_a_number_of_looks(looks, warns):
    found = places(designs={"rule": "FR", "stopping": {"looks": looks}})
    assert found == [("look-is-not-a-count", "/designs/0/stopping/looks")] * warns


@pytest.mark.parametrize(
    ("periods", "codes"), [(30, ["too-many-periods"]), (8, ["too-many-periods"]), (7, [])]
)
def test_periods_need_two_patients_for_each_arm(periods, codes):
    analyses = [{}, {"test": "stratified", "periods": periods}]
    study = Study(scenarios={"success": [0.1, 0.9], "n": [30, 90]}, designs="FR", analysis=analyses)
    found = warnings_for(study)
    assert [warning.code for warning in found] == codes
    assert all(w.pointer == "/analysis/1/periods" and '"periods": 7' in w.detail for w in found)
