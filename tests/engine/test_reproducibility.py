import hashlib
import json
import os
import subprocess
import sys

import pytest

from tests.support.studies import as_json, numbers, one_cell
from trialbandit import ENGINE_VERSION, simulate
from trialbandit.engine.planning import chunks
from trialbandit.engine.trial.cost import nanoseconds_per_trial
from trialbandit.engine.trial.outcomes import model_for
from trialbandit.study.reading.validating import read_trace
from trialbandit.study.request.limits import Limits

EVERYTHING = {
    "scenarios": [
        {"success": [0.1, 0.9], "n": 120},
        {"success": [0.05, 0.5, 0.9], "n": 150, "delay": 3, "drift": 0.05},
    ],
    "designs": [
        *("FR", "TTS", "RTS", "RPW", "CB", "GI", "UCB", "RandUCB", "RBI", "RGI"),
        {"rule": "TTS", "prior": [0.5, 0.5], "block": 4, "min_probability": 0.01},
    ],
    "missingness": {"on_success": 0.1, "on_failure": 0.3},
    "imputation": "mean",
    "analysis": {"test": "posterior", "calibrate": True},
    "replications": 500,
    "seed": 2**53 - 1,
}
_FUTILE = {"looks": [0.3, 0.6], "efficacy": {"spending": "obrien_fleming"}, "futility": {"z": 0}}
_BEST = {"compare": "best", "efficacy": {"probability": 0.95}, "futility": {"probability": 0.05}}
WITH_LOOKS = EVERYTHING | {
    "scenarios": {"failure": [0.5, 0.6, 0.3], "n": 90, "delay": 3, "drift": 0.05},
    "designs": [
        {"rule": "DBCD", "burn_in": 12, "stopping": _FUTILE | {"stop_on": "all"}},
        {"rule": "RPW", "control_share": "sqrt", "min_probability": 0.1, "stopping": _FUTILE},
    ],
    "imputation": "anchored",
    "analysis": {"margin": 0.05, "estimator": "ipw", "interval": "adjusted", "calibrate": True},
}
_DECIDING = {"looks": [30, 60], "equivalence": {"difference": 0.2, "probability": 0.7}}
_SELECTING = {"expected_success": {"predictive": 0.8}, "keep": 1}
THE_REST = [
    WITH_LOOKS | {"designs": designs} | changes
    for designs, changes in [
        (
            [
                {
                    "rule": "PBR",
                    "burn_in": 12,
                    "repeats": [1, 2],
                    "stopping": _FUTILE | {"shrink": True},
                },
                {"rule": "ERADE", "control_share": "match", "stopping": _FUTILE},
                {"rule": "FLGI", "block": 5, "control_share": 0.3, "stopping": _FUTILE},
                {"rule": "RTS", "block": 90, "stopping": _FUTILE | _BEST},
            ],
            {"analysis": {"test": "stratified", "missing": "failure"}},
        ),
        (
            {
                "rule": "DP",
                "min_probability": 0.1,
                "stopping": _FUTILE | {"futility": {"z": -1, "difference": 0.1}},
            },
            {"scenarios": "S8", "analysis": {"test": "posterior", "missing": "worst_case"}},
        ),
        ("FR", {"scenarios": {"success": [0.3, 0.6], "n": {"power": 0.8}}, "analysis": {}}),
        (
            [
                {"rule": "PBR", "joins": [0, 30, 0], "cap": 25, "stopping": _DECIDING},
                {"rule": "TTS", "weighting": "information", "stopping": _DECIDING | _SELECTING},
            ],
            {},
        ),
    ]
]
# If a change moves a digest, it moves users' numbers: raise ENGINE_VERSION with it.
DIGESTS = {
    "3": "39a63241e0d0d8ba b1d7a3b2996e10b2 a82612b2e24d825f f87ce32b1af343a9 47ccc5a3ac2d574d "
    "45a643cf90281296"
}


def test_the_numbers_belong_to_the_engine_version():
    def digest(study):
        parts = ("metrics", "arms", "looks", "search")
        results = [[cell.get(part) for part in parts] for cell in as_json(study)]
        return hashlib.sha256(json.dumps(results).encode()).hexdigest()[:16]

    assert " ".join(map(digest, [EVERYTHING, WITH_LOOKS, *THE_REST])) == DIGESTS[ENGINE_VERSION]


def test_a_cpu_without_vector_extensions_gives_the_same_bits():
    """This compiles everything that it uses a second time, so it leaves out the rest."""
    studies = [EVERYTHING, WITH_LOOKS]
    code = (
        f"import trialbandit\nfor s in {studies}: print(trialbandit.simulate(s).model_dump_json())"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", code],
        env=os.environ | {"NUMBA_CPU_NAME": "generic"},
    )
    assert [json.loads(line)["items"] for line in output.splitlines()] == [*map(as_json, studies)]


@pytest.mark.parametrize("seconds", [1e-4, 0.004])
def test_chunks_and_threads_do_not_show(monkeypatch, seconds):
    study = EVERYTHING | {"designs": ["TTS", "RGI"], "replications": 1000}
    whole = simulate(study, workers=1).items
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", seconds)
    assert simulate(study, workers=3).items == whole


def test_a_cell_is_the_same_alone_and_under_other_names():
    grid = {
        "scenarios": ["S2", "S8"],
        "designs": ["CB", "GI"],
        "missingness": {"sweep": [0, 0.3], "arms": "each"},
        "imputation": ["none", "mean"],
        "analysis": {"calibrate": True},
        "replications": 500,
        "seed": 1,
    }
    inside = simulate(grid).items[16 + 8 + 2 + 1]
    alone = one_cell(
        {"name": "mine", "success": [0.1, 0.4], "n": 82},
        {"rule": "GI", "label": "greedy"},
        [0, 0.3],
        "mean",
        analysis={"calibrate": True},
        replications=500,
    )
    assert (numbers(inside), inside.calibration) == (numbers(alone), alone.calibration)


def test_seeds_and_settings_have_streams_of_their_own():
    cells = [one_cell("S1", "FR"), one_cell("S1", "FR", seed=2), one_cell("S2", "FR")]
    assert len({cell.metrics.p_star.mean for cell in cells}) == 3


@pytest.mark.parametrize(
    "analysis",
    [
        {"test": "fisher", "alternative": "less"},
        {"test": "wald", "calibrate": True},
        {"alpha": 0.3},
    ],
)
def test_the_analysis_changes_only_rejection(analysis):
    def rest(cell):
        return [
            part.model_dump(exclude={"rejection", "power", "false_rejection"})
            for part in (cell.metrics, *cell.arms)
        ]

    default, other = one_cell("S8", "RTS", 0.2), one_cell("S8", "RTS", 0.2, analysis=analysis)
    assert rest(other) == rest(default)
    assert other.metrics.rejection != default.metrics.rejection


@pytest.mark.parametrize("rule", ["PBR", "RTS", "RBI"])
def test_the_analysis_changes_no_allocation_metric(rule):
    design = {"rule": rule, "burn_in": 2} | ({} if rule == "PBR" else {"min_probability": 0.1})
    estimates = {"bias", "squared_error", "predicted_bias", "effect_bias", "effect_squared_error"}
    analysed = estimates | {"coverage", "rejection", "power", "false_rejection"}

    def parts(analysis):
        cell = one_cell("S8", design, [0.1, 0.3], "anchored", analysis=analysis, replications=2000)
        return [part.model_dump(exclude=analysed) for part in (cell.metrics, *cell.arms)]

    changes = {
        "missing": "worst_case",
        "estimator": "ipw",
        "interval": "adjusted",
        "test": "stratified",
    }
    for analysis in (*({key: value} for key, value in changes.items()), changes, {"margin": 0.1}):
        assert parts(analysis) == parts({})


def test_the_cost_estimate_follows_the_options():
    def cost(design, arms=2, imputing=0, **settings):
        scenario = {"success": [0.5] * arms, "n": 200}
        request = {"scenario": scenario, "design": {"rule": design, **settings}}
        trial = read_trace(request, Limits()).trial()
        return nanoseconds_per_trial(model_for(trial), imputing)

    assert cost("UCB", block=20) < cost("UCB") < cost("UCB", imputing=1) < cost("UCB", 4, 1)
    assert cost("RBI", block=20) == cost("RBI")
    assert cost("RTS", 8) > 20 * cost("RTS")
    assert cost("RTS", posterior_draws=1000) > 10 * cost("RTS")
    assert cost("FR", stopping={"looks": {"every": 1}}) > 2 * cost("FR")
