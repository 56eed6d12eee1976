"""How studies with numeric outcomes are read, named and refused."""

import csv
import io

import pytest

from tests.support.studies import HOSTILE_NAMES, as_json, numbers, one_cell
from trialbandit import Study, StudyError, simulate
from trialbandit.study.reading.validating import read_study, read_trace, validate
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.warnings import warnings_for
from trialbandit.study.results.catalog import catalog
from trialbandit.study.results.records import columns, csv_text

BINARY = {"success": [0.3, 0.5], "n": 40}
NORMAL = {"mean": [140, 131], "sd": 7, "better": "lower", "n": 40}
SCALE = {"values": [0, 1, 2], "probabilities": [0.2, 0.5, 0.3], "odds_ratio": [1, 1.5], "n": 40}
ROWS = SCALE | {"probabilities": [[0.2, 0.5, 0.3], [0.1, 0.5, 0.4]], "odds_ratio": None}


def study(scenario=NORMAL, design="FR", **rest):
    return {"scenarios": scenario, "designs": design, "replications": 400, "seed": 1, **rest}


def second_row(row):
    return ROWS | {"probabilities": [[0.2, 0.5, 0.3], row]}


SCENARIOS = [
    (NORMAL | {"sd": 0}, "sd", "above 0"),
    (NORMAL | {"sd": [7, -1]}, "sd/1", "above 0"),
    (NORMAL | {"sd": None}, "sd", 'give "sd"'),
    (NORMAL | {"mean": None}, "mean", 'give "mean"'),
    (NORMAL | {"mean": [1]}, "mean", "a mean per arm"),
    (NORMAL | {"mean": [0, 1e60]}, "mean/1", "at most"),
    (NORMAL | {"sd": [1, 2, 3]}, "sd", "3 SDs, for 2 arms"),
    (NORMAL | {"mean": [0, 701]}, "mean", "the most is 100"),
    (NORMAL | {"sd": [7, 0.06]}, "sd", "a factor of 100"),
    (NORMAL | {"drift": 701}, "drift", "at most 100"),
    (NORMAL | {"better": "smaller"}, "better", "write 'lower'"),
    (NORMAL | {"values": [0, 1]}, "values", "Keep the keys of one kind"),
    (NORMAL | {"sigma": 1}, "sigma", "Did you mean 'sd'"),
    (NORMAL | {"mean": [1, 1], "n": {"power": 0.9}}, "n", "no power to reach"),
    (BINARY | {"sd": 1}, "sd", "Keep the keys of one kind"),
    (BINARY | {"better": "lower"}, "better", '"failure"'),
    (BINARY | {"unit": "deaths"}, "unit", "is for a normal outcome or"),
    (SCALE | {"values": None}, "probabilities", 'needs its "values"'),
    (SCALE | {"values": list(range(257))}, "values", "at most 256"),
    (SCALE | {"probabilities": None}, "probabilities", "a row for each arm"),
    (SCALE | {"probabilities": [0.2, 0.5, 0.2]}, "probabilities", "adds up to 0.9"),
    (SCALE | {"values": [1, 1, 1]}, "probabilities", "two different values"),
    (SCALE | {"odds_ratio": None}, "probabilities", "This is one row"),
    (SCALE | {"odds_ratio": [1.5, 1]}, "odds_ratio/0", "is 1"),
    (SCALE | {"odds_ratio": [1, 1e6]}, "odds_ratio", "a factor of 100"),
    (SCALE | {"drift": 101}, "drift", "log odds"),
    (ROWS | {"odds_ratio": [1, 2]}, "probabilities", "the control's row alone"),
    (second_row([0.5, 0.5]), "probabilities/1", "2 chances, for 3 values"),
    (second_row([0, 1, 0]), "probabilities/1", "two different values"),
    (second_row([0, 0.5, 50]), "probabilities/1/2", "write 50% as 0.5"),
]
ZR = {"rule": "DBCD", "target": "ZR"}
FUTILE = {"rule": "FR", "stopping": {"futility": {"z": 0, "difference": 2}}}
BY_OUTCOME = {"on_success": 0.1, "on_failure": 0.2}
REFUSALS = [
    *((study(scenario), f"/scenarios/{key}", words) for scenario, key, words in SCENARIOS),
    (study([NORMAL, BINARY]), "/scenarios/1/success", "all numeric or all binary"),
    (study(design={"rule": "RPW"}), "/designs/rule", "needs counts of successes and failures"),
    (study(design={"rule": "DP"}), "/designs/rule", "Choose from: FR, TTS"),
    (study(design={"rule": "CB", "prior": [1, 1]}), "/designs/prior", "Leave it out"),
    (study(design={"rule": "RTS", "posterior_draws": 9}), "/designs/posterior_draws", "Leave"),
    (study(design=ZR | {"target": "RSIHR"}), "/designs/target", "'Neyman', 'ZR'"),
    (study(design=ZR | {"ideal": 131}), "/designs/ideal", "below 131"),
    (study(SCALE, ZR), "/designs/ideal", "above 1.2"),
    (study(design={"rule": "ERADE", "ideal": 0}), "/designs/ideal", "Only the target 'ZR'"),
    (study(missingness=BY_OUTCOME), "/missingness/threshold", 'need a "threshold"'),
    (study(plan={"missingness": BY_OUTCOME}), "/plan/missingness/threshold", "need a"),
    (study(imputation={"method": "anchored"}), "/imputation/method", "'posterior', 'value'"),
    (study(imputation={"method": "mean", "initial": 0.5}), "/imputation/initial", "Leave it out"),
    (study(imputation={"method": "value"}), "/imputation/value", "Give the stand-in"),
    (study(imputation={"method": "value", "value": [1, 2, 3]}), "/imputation/value", "per arm"),
    (study(SCALE, imputation={"method": "value", "value": 3}), "/imputation/value", "[0, 1, 2]"),
    (study(SCALE, analysis={"missing": [0, 0.5]}), "/analysis/missing", "not on the scale"),
    (study(analysis={"missing": 1e9}), "/analysis/missing", "10,000 SDs"),
    (study(analysis={"missing": "worst_case"}), "/analysis/missing", "a number, or one per arm"),
    (study(analysis={"test": "score"}), "/analysis/test", "'welch', 'student'"),
    (study(analysis={"test": "t"}), "/analysis/test", "The t test is 'welch'"),
    (study([SCALE, NORMAL], analysis={"test": "wilcoxon"}), "/analysis/test", "a normal outcome"),
    (study(analysis={"interval": "wald"}), "/analysis/interval", "Welch's"),
    (study(analysis={"calibrate": True, "null_success": 0.3}), "/analysis/null_success", "Leave"),
    (study(SCALE, analysis={"test": "wilcoxon", "margin": 1}), "/analysis/margin", "welch"),
    (study(SCALE, analysis={"calibrate": True, "margin": 1.1}), "/analysis/margin", "no odds"),
    (
        study(SCALE, FUTILE, analysis={"test": "wilcoxon"}),
        "/designs/stopping/futility/difference",
        "welch",
    ),
    (study(BINARY, FUTILE), "/designs/stopping/futility/difference", "less than 1"),
    (study(BINARY, ZR), "/designs/target", "'RSIHR'"),
    (study(BINARY, missingness=BY_OUTCOME | {"threshold": 1}), "/missingness/threshold", "Leave"),
    (study(BINARY, imputation={"method": "value", "value": 0}), "/imputation/method", "'failure'"),
    (study(BINARY, analysis={"test": "welch"}), "/analysis/test", "'score'"),
    (study(BINARY, analysis={"estimator": "mean"}), "/analysis/estimator", "'proportion'"),
    (study(BINARY, analysis={"missing": 0}), "/analysis/missing", "for a numeric outcome"),
]


@pytest.mark.parametrize(("refused", "pointer", "words"), REFUSALS)
def test_a_refusal_names_its_field_and_says_what_to_write(refused, pointer, words):
    with pytest.raises(StudyError) as caught:
        read_study(refused, Limits())
    [mistake] = caught.value.errors
    assert mistake.pointer == pointer
    assert words in mistake.detail


def test_a_trace_is_checked_as_a_study_is():
    with pytest.raises(StudyError, match="/design/rule: RPW needs"):
        read_trace({"scenario": NORMAL, "design": {"rule": "RPW"}}, Limits())


def test_the_gittins_limits_hold():
    designs = {"rule": "GI", "discount": {"sweep": [0.5, 0.6]}}
    with pytest.raises(StudyError, match="2 Gittins tables"):
        read_study(study(design=designs), Limits(max_gittins_tables=1))


def test_a_request_has_the_defaults_of_its_outcome():
    given = study(SCALE, ["DBCD", ZR | {"ideal": 3}], imputation="mean")
    request = validate(Study, given).model_dump(mode="json")
    assert request["scenarios"][0]["better"] == "higher"
    assert [design["label"] for design in request["designs"]] == [
        "DBCD",
        "DBCD (target=ZR, ideal=3)",
    ]
    assert (request["designs"][0]["target"], request["imputation"]) == (
        "Neyman",
        [{"method": "mean"}],
    )
    assert (request["analysis"]["test"], request["analysis"]["estimator"]) == ("welch", "mean")
    assert not {"success", "prior", "interval"} & {
        *request["scenarios"][0],
        *request["designs"][0],
        *request["analysis"],
    }


@pytest.mark.parametrize(
    ("scenario", "name", "edit", "edited"),
    [
        (NORMAL, "mean 140 vs 131, SD 7, lower is better", {"sd": [7, 8]}, "SD 7 vs 8, lower"),
        (
            NORMAL | {"mean": [1e9, 1e9 + 0.5]},
            "mean 1000000000 vs 1000000000.5",
            {"delay": 3},
            "delay 3",
        ),
        (
            SCALE,
            "scale with control mean 1.1, odds ratio 1 vs 1.5",
            {"better": "lower"},
            "lower is",
        ),
        (ROWS, "scale mean 1.1 vs 1.3", {"values": [0, 2, 4]}, "mean 2.2 vs 2.6"),
    ],
)
def test_a_default_name_follows_an_edit_but_a_given_one_stays(scenario, name, edit, edited):
    request = validate(Study, study([scenario, scenario | {"name": "mine"}])).model_dump()
    assert request["scenarios"][0]["name"].startswith(name)
    request["scenarios"] = [entry | edit for entry in request["scenarios"]]
    default, given = validate(Study, request).scenarios
    assert (edited in default.name, given.name) == (True, "mine")


def test_other_spellings_give_the_same_numbers():
    plain = one_cell(ROWS, "DBCD")
    shuffled = {"values": [2, 0, 1, 2], "probabilities": [[0.1, 0.2, 0.5, 0.2], [0.4, 0.1, 0.5, 0]]}
    rounded = {"probabilities": [[0.204, 0.51, 0.306], [0.098, 0.49, 0.392]]}
    for change in (shuffled, rounded, {"unit": "points"}):
        cell = one_cell(ROWS | change, {"rule": "DBCD", "target": "Neyman"})
        assert cell.metrics.p_star == plain.metrics.p_star
        assert cell.metrics.ens.mean == pytest.approx(plain.metrics.ens.mean)
    assert one_cell(ROWS, "DBCD", analysis={"estimator": "proportion"}).analysis == plain.analysis
    assert numbers(one_cell(ROWS | {"unit": "points"}, "DBCD")) == numbers(plain)


def test_a_cell_has_totals_in_place_of_counts():
    [cell] = as_json(study(analysis={"missing": [0, 150], "calibrate": True}))
    assert cell["metrics"]["ens"].keys() == cell["metrics"]["mean_outcome"].keys()
    assert cell["arms"][0]["successes"] is cell["calibration"]["null_success"] is None
    assert (cell["analysis"]["missing"], cell["analysis"]["interval"]) == ([0, 150], None)


def test_any_number_can_be_swept():
    sweep = {"sweep": [0, 2]}
    swept = validate(
        Study,
        study(
            [NORMAL | {"mean": [140, sweep]}, SCALE | {"odds_ratio": [1, {"sweep": [1, 2]}]}],
            missingness=BY_OUTCOME | {"threshold": sweep},
            imputation={"method": "value", "value": [0, sweep]},
            analysis={"missing": sweep},
        ),
    )
    assert [scenario.outcome.arms_differ for scenario in swept.scenarios] == [1, 1, 0, 1]
    assert [entry.threshold for entry in swept.missingness] == [0, 2]
    assert [entry.label for entry in swept.imputation] == ["value [0, 0]", "value [0, 2]"]
    assert [entry.label for entry in swept.analyses] == ["missing=0", "missing=2"]


def test_scenarios_share_a_null_only_if_it_is_the_same():
    def nulls(*changes):
        given = study([NORMAL | change for change in changes], analysis={"calibrate": True})
        return sum(section.is_null for section in read_study(given, Limits()).sections)

    assert nulls({}, {"mean": [140, 120], "unit": "mmHg"}) == 1
    assert nulls({}, {"sd": [7, 9]}, {"better": "higher"}, {"mean": [139, 131]}) == 4


def test_under_wilcoxon_an_arm_differs_by_its_wins_and_not_by_its_mean():
    rows = {"values": [0, 1, 10], "probabilities": [[0.8, 0.1, 0.1], [0.1, 0.9, 0]], "n": 40}
    by_mean, by_rank = simulate(study(rows, analysis=[{}, {"test": "wilcoxon"}])).items
    assert by_mean.metrics.power.mean is by_rank.metrics.false_rejection.mean is None
    assert by_rank.metrics.power.mean > 0.9


def test_a_unit_stays_text_in_a_spreadsheet():
    results = simulate(study(NORMAL | {"unit": HOSTILE_NAMES[1]}, analysis={"missing": [0, 150]}))
    text = "".join(
        csv_text(columns(results.request), [cell.model_dump() for cell in results.items])
    )
    [row] = csv.DictReader(io.StringIO(text))
    assert (row["scenario.unit"], row["analysis.missing.1"]) == ("'=1+1", "150.0")


def test_warnings_speak_of_the_outcome():
    given = study(
        design="UCB", imputation={"method": "value", "value": 160}, analysis={"alternative": "less"}
    )
    less, imputed = warnings_for(validate(Study, given))
    assert "tests for a worse outcome" in less.detail
    assert '"missing": 160' in imputed.detail


@pytest.mark.parametrize("scenario", [BINARY, NORMAL, SCALE])
def test_what_the_catalog_offers_for_an_outcome_is_accepted(scenario):
    kind = validate(Study, study(scenario)).outcome.kind
    [item] = [item for item in catalog(Limits()).outcomes if item.name == kind]
    assert {parameter.name for parameter in item.parameters} >= scenario.keys() - {"n"}
    analyses = [
        {key: choice.name}
        for key in ("test", "estimator", "missing")
        for choice in item.choices[key]
    ]
    given = study(scenario, [rule.name for rule in item.rules], analysis=analyses[:3])
    assert len(validate(Study, given).designs) >= 13
    assert len(validate(Study, study(scenario, analysis=analyses)).analyses) >= 7
