"""What must hold whatever the outcome. A new kind needs an entry in `TRUTHS`."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.studies import alike, as_json, metrics_by_path, one_cell, whole_trace
from trialbandit import Cell, Results, Study, simulate
from trialbandit.engine.planning import chunks
from trialbandit.study.reading.validating import read_study, validate
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.outcomes.kinds import KINDS
from trialbandit.study.request.stored import AS_STORED
from trialbandit.study.results.records import columns

# In each, the last arm is the best.
TRUTHS = {
    "binary": {"success": [0.3, 0.4, 0.55]},
    "normal": {"mean": [3, 3.5, 4.25], "sd": [2, 1, 3]},
    "scale": {
        "values": [0, 1, 2.5, 6],
        "probabilities": [0.2, 0.3, 0.4, 0.1],
        "odds_ratio": [1, 1.4, 3],
    },
}
LOOKS = {"looks": [0.4, 0.7], "efficacy": {"spending": "pocock"}, "futility": {"z": -0.5}}
BEST = {"compare": "best", "efficacy": {"probability": 0.95}, "futility": {"probability": 0.05}}
every_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.kind)


def study_of(kind, **changes):
    """Most of what every outcome allows."""
    return {
        "scenarios": TRUTHS[kind.kind] | {"n": 60, "delay": 2, "drift": 0.1},
        "designs": [
            {"rule": "TTS", "block": 5, "stopping": LOOKS | {"stop_on": "all"}},
            {"rule": "RGI", "discount": 0.9, "min_probability": 0.1, "stopping": LOOKS | BEST},
            {"rule": "DBCD", "burn_in": 3},
        ],
        "missingness": [[0.1, 0.3, 0.2]],
        "imputation": "posterior",
        "analysis": {"estimator": "ipw", "calibrate": True},
        "replications": 500,
        "seed": 5,
    } | changes


def in_other_units(kind, shift, factor):
    """A study with every setting that has units, where y becomes shift + factor · y."""

    def level(y):
        return [*map(level, y)] if isinstance(y, list) else shift + factor * y

    size, scenario = abs(factor), TRUTHS[kind] | {"n": 48, "drift": 0.5}
    scenario |= {key: level(scenario[key]) for key in ("mean", "values") if key in scenario}
    scenario |= {"better": "higher" if factor > 0 else "lower", "unit": f"{factor} units"}
    if kind == "normal":
        scenario |= {"sd": [size * sd for sd in scenario["sd"]], "drift": 0.5 * size}
    futile = LOOKS | {"futility": {"z": -1, "difference": 0.5 * size}}
    return {
        "scenarios": scenario,
        "designs": [
            *("FR", "CB", "RTS", {"rule": "UCB", "stopping": futile}),
            {"rule": "ERADE", "target": "ZR", "ideal": level(8)},
        ],
        "missingness": {"on_success": 0.1, "on_failure": 0.3, "threshold": level(2.5)},
        "imputation": ["mean", {"method": "value", "value": level([6, 0, 1])}],
        "analysis": {"margin": 0.25 * size, "missing": level(1), "calibrate": True},
        "replications": 400,
        "seed": 2,
    }


@pytest.mark.parametrize("kind", ["normal", "scale"])
@pytest.mark.parametrize(
    ("shift", "factor"), [(32, 1.8), (6, -1), (1e9, 1), (0, 1e-9), (-7e-9, -1e-9), (0, 1e9)]
)
def test_other_units_or_the_other_direction_give_the_same_trials(kind, shift, factor):
    plain, other = (simulate(in_other_units(kind, *how)).items for how in ((0, 1), (shift, factor)))
    for first, second in zip(plain, other, strict=True):
        assert second.analysis.critical_value == first.analysis.critical_value
        before, after = metrics_by_path(first), metrics_by_path(second)
        size = before["metrics.sample_size"].mean if first.looks else 48
        seen = size - sum(arm.missing.mean for arm in first.arms)
        levels = {"metrics.ens": size, "metrics.ons": seen, "metrics.mean_outcome": 1}
        for path, metric in before.items():
            if path in levels:
                expected = levels[path] * shift + factor * metric.mean
                assert after[path].mean == pytest.approx(
                    expected, rel=1e-12, abs=1e-9 * abs(factor)
                )
                if path == "metrics.ons" or (path == "metrics.ens" and first.looks):
                    continue
                assert after[path].sd == pytest.approx(abs(factor) * metric.sd, rel=1e-9, abs=0)
            elif path.endswith(("bias", "regret", "squared_error")):
                unit = abs(factor) ** (2 if path.endswith("squared_error") else 1)
                found = after[path].mean / unit, after[path].sd / unit
                assert found == pytest.approx((metric.mean, metric.sd), abs=1e-9), path
            else:
                assert after[path] == metric, path


def test_a_binary_outcome_in_the_other_direction_gives_the_same_trials():
    success = one_cell({"success": [0.25, 0.5], "n": 50}, "RTS", 0.2)
    failure = one_cell({"failure": [0.75, 0.5], "n": 50}, "RTS", 0.2)
    assert metrics_by_path(success) == metrics_by_path(failure)


def test_a_total_keeps_its_spread_beside_a_huge_mean():
    scenario = {"mean": [1e9, 1e9], "sd": 1e-3, "n": 100}
    cell = one_cell(scenario, {"rule": "FR", "stopping": {}})
    assert cell.metrics.ens.sd == pytest.approx(1e-2, rel=4 / (2 * cell.replications) ** 0.5)


def test_a_scale_of_0_and_1_agrees_with_the_binary_trial():
    rates, settings = {"on_success": 0.1, "on_failure": [0.2, 0.4]}, {"replications": 40_000}
    scale = {"values": [0, 1], "probabilities": [[0.7, 0.3], [0.5, 0.5]], "n": 80}
    analysis = {"test": "stratified", "periods": 4}
    binary = one_cell({"success": [0.3, 0.5], "n": 80}, "FR", rates, analysis=analysis, **settings)
    numeric = one_cell(scale, "FR", rates | {"threshold": 1}, analysis=analysis, **settings)
    ours, theirs = metrics_by_path(numeric), metrics_by_path(binary)
    # Their intervals differ: Welch's and Wald's.
    for path in ours.keys() - {"metrics.mean_outcome", "arms.1.coverage"}:
        assert alike(ours[path], theirs[path], 4), path
    for name in ("ens", "ons"):
        spreads = (getattr(cell.metrics, name).sd for cell in (numeric, binary))
        assert next(spreads) == pytest.approx(next(spreads), rel=4 / 40_000**0.5)


@every_kind
def test_chunks_and_threads_do_not_show(monkeypatch, kind):
    whole = simulate(study_of(kind), workers=1).items
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", 1e-4)
    assert simulate(study_of(kind), workers=3).items == whole


def test_a_cpu_without_avx512_gives_the_same_bits():
    """`test_reproducibility` does this for binary outcomes."""
    studies = [study_of(kind) for kind in KINDS if kind.family != "binary"]
    code = (
        f"import trialbandit\nfor s in {studies}: print(trialbandit.simulate(s).model_dump_json())"
    )
    plainer = {"NUMBA_CPU_NAME": "generic", "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL"}
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | plainer)
    assert [json.loads(line)["items"] for line in output.splitlines()] == [*map(as_json, studies)]


@every_kind
def test_the_outcome_says_what_is_true(kind):
    scenario = TRUTHS[kind.kind] | {"n": 300}
    cell = one_cell(scenario, {"rule": "FR", "burn_in": 100})
    outcome = cell.scenario.outcome
    assert (type(outcome), outcome.best_arms, outcome.effects[0]) == (kind, [2], 0)
    ens, error = cell.metrics.ens, cell.arms[0].squared_error
    assert ens.mean == pytest.approx(100 * sum(outcome.levels), abs=4 * ens.mcse)
    assert error.mean == pytest.approx(outcome.control_sd**2 / 100, abs=4 * error.mcse)
    lost = 100 * sum(outcome.effects[2] - effect for effect in outcome.effects)
    assert cell.metrics.regret.mean == pytest.approx(lost)


@every_kind
def test_the_predicted_bias_is_the_bias(kind):
    cell = one_cell(
        TRUTHS[kind.kind] | {"n": 60}, {"rule": "CB", "burn_in": 5}, replications=40_000
    )
    for arm in cell.arms:
        assert arm.bias.mean < -10 * arm.bias.mcse
        assert arm.predicted_bias.mean == pytest.approx(arm.bias.mean, abs=4 * arm.bias.mcse)


@every_kind
def test_a_trace_is_the_first_replication(kind):
    settings = TRUTHS[kind.kind] | {"n": 50, "delay": 3}, "RBI", 0.3, "posterior"
    patients, cell = whole_trace(*settings).patients, one_cell(*settings, replications=1)
    assert cell.metrics.ens.mean == pytest.approx(sum(patient.outcome for patient in patients))
    assert cell.arms[1].missing.mean == sum(p.arm == 1 and not p.observed for p in patients)


@every_kind
def test_a_plan_reaches_its_power_and_holds_its_level(kind):
    hoped, outcome = TRUTHS[kind.kind], validate(Study, study_of(kind)).outcome
    margin = 0.1 * outcome.control_sd
    null = hoped | outcome.null(outcome.levels[0], -margin)
    power, level = simulate(
        {
            "scenarios": [hoped | {"n": {"power": 0.8}}, null],
            "designs": {"rule": "UCB", "burn_in": 5},
            "analysis": {"calibrate": True, "margin": margin},
            "plan": {},
            "replications": 4000,
            "seed": 1,
        }
    ).items
    assert power.metrics.power.mean == pytest.approx(0.8, abs=4 * power.metrics.power.mcse)
    error = level.metrics.false_rejection
    assert error.mean == pytest.approx(0.025, abs=4 * 2**0.5 * error.mcse)
    assert level.metrics.power.mean is None


@every_kind
def test_results_and_requests_can_be_read_back(kind):
    results = simulate(study_of(kind, imputation=["none", "mean"]))
    request, text = results.request.model_dump(mode="json"), results.model_dump_json()
    assert Results.model_validate_json(text).model_dump_json() == text
    assert Study.model_validate(request, context=AS_STORED).model_dump(mode="json") == request
    assert read_study(request, Limits()).study.model_dump(mode="json") == request
    for cell in results.items:
        assert Cell.model_validate_json(cell.model_dump_json()).model_dump() == cell.model_dump()


@every_kind
def test_the_table_has_every_value_and_no_column_of_another_outcome(kind):
    def paths(value, at=()):
        if isinstance(value, dict | list):
            for key, part in value.items() if isinstance(value, dict) else enumerate(value):
                yield from paths(part, (*at, str(key)))
        elif value is not None:
            yield ".".join(at)

    study = study_of(kind) if kind.family == "binary" else in_other_units(kind.kind, 0, 1)
    results = simulate(study)
    names = set(columns(results.request))
    filled = {path for cell in results.items for path in paths(cell.model_dump(mode="json"))}
    assert filled <= names
    assert not [name for name in names if set(name.split(".")) & kind.lacks]
    assert not [name for name in names - filled if name.startswith(("scenario", "metrics.ens"))]
