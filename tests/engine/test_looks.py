"""Looks in trials too large to enumerate: one trial at a time, and under calibration."""

import math
import statistics

import pytest

from tests.support.oracle_evidence import Evidence
from tests.support.oracle_looks import decide, schedule
from tests.support.oracle_state import Outcome, Trial, Verdict
from tests.support.studies import one_cell, whole_trace

SCENARIO = {"success": [0.35, 0.25, 0.5], "n": 90, "delay": 7, "drift": 0.1}
CONTROL = {"looks": [12, 40, 86], "efficacy": {"z": 1.8}, "futility": {"z": -0.3}, "stop_on": "all"}
BEST = {
    "looks": [12, 30, 45],
    "compare": "best",
    "efficacy": {"probability": 0.9},
    "futility": {"probability": 0.1},
}


def seen_at(trial, patients, followed):
    """Each arm's observed outcomes among the first so many places."""
    seen = [patient for patient in patients if patient.t < followed and patient.observed]
    periods = trial.analysis["periods"]
    return [
        [Outcome(p.outcome, 1, p.t * periods // trial.n) for p in seen if p.arm == k]
        for k in range(trial.K)
    ]


@pytest.mark.parametrize(
    ("design", "analysis"),
    [
        ({"rule": "RPW", "burn_in": 8, "stopping": CONTROL}, {"test": "stratified"}),
        ({"rule": "PBR", "stopping": CONTROL | {"shrink": True}}, {"margin": 0.05}),
        ({"rule": "UCB", "block": 5, "stopping": BEST}, {}),
    ],
    ids=["control", "shrink", "best"],
)
def test_a_trace_shows_the_looks_of_the_first_replication(design, analysis):
    trial, endings = Trial(SCENARIO, design, {}, {}, analysis), set()
    for seed in range(12):
        trace = whole_trace(SCENARIO, design, 0.2, "mean", seed, analysis)
        verdict = Verdict(open=(0, 1, 2))
        for look, planned in zip(trace.looks, schedule(trial), strict=False):
            analysed, before = seen_at(trial, trace.patients, look.followed), verdict
            [verdict] = decide(trial, planned, Evidence(trial, analysed), before)
            check_look(trial, look, planned, analysed, before, verdict)
            taken_at = min(look.followed + trial.delay, trial.n)
            assert look.allocated == sum(patient.t < taken_at for patient in trace.patients)
            later = {patient.arm for patient in trace.patients if patient.t >= taken_at}
            assert later <= set(verdict.open if verdict.ended_at is None else ())
        assert verdict.ended_at == len(trace.looks) - 1
        endings.add(verdict)

        cell = one_cell(SCENARIO, design, 0.2, "mean", analysis=analysis, seed=seed, replications=1)
        assert cell.metrics.ens.mean == sum(patient.outcome for patient in trace.patients)
        assert cell.looks[verdict.ended_at].efficacy.mean == bool(verdict.rejected)
        for k, arm in enumerate(cell.arms):
            assert arm.allocated.mean == sum(patient.arm == k for patient in trace.patients)
            assert not arm.dropped or arm.dropped.mean == (k in verdict.dropped)
    assert len(endings) > 3


def check_look(trial, look, planned, analysed, before, after):
    assert (look.followed, look.efficacy_z, look.futility_z) == pytest.approx(planned[1:4])
    for k, decision in enumerate(look.decisions):
        holds = {
            "closed": k not in before.open,
            "reject": k in after.rejected - before.rejected,
            "drop": k in after.dropped - before.dropped,
            "continue": k in after.open,
        }
        assert holds[decision]
        if k and k in before.open and not trial.seeks_best:
            z = Evidence(trial, analysed).statistic(k, -trial.analysis["margin"])
            assert look.statistics[k] == (pytest.approx(z, abs=1e-8) if math.isfinite(z) else None)


SEQUENTIAL = {
    "rule": "RTS",
    "burn_in": 5,
    "stopping": {
        "looks": [0.33, 0.67],
        "efficacy": {"spending": "pocock"},
        "futility": {"z": [-0.5, 0, None], "binding": True},
    },
}


def sequential_cell(success, analysis, **study):
    scenario = {"success": success, "n": 90, "drift": 0.25, "delay": 5}
    return one_cell(scenario, SEQUENTIAL, [0.1, 0.3], analysis=analysis, **study)


def test_a_calibrated_design_holds_its_level_on_another_seed():
    runs = 100_000
    c = sequential_cell([0.3, 0.5], {"calibrate": True}, replications=runs).analysis.critical_value
    nominal, calibrated = (
        sequential_cell([0.3, 0.3], analysis, replications=runs, seed=2).metrics.false_rejection
        for analysis in ({}, {"critical_value": c})
    )
    error = math.sqrt(2 * 0.025 * 0.975 / runs)
    assert calibrated.mean == pytest.approx(0.025, abs=4 * error)
    assert nominal.mean > 0.025 + 8 * error


def test_a_calibrated_powers_mcse_matches_its_spread_across_seeds():
    seeds = 200
    powers = [
        sequential_cell([0.3, 0.6], {"calibrate": True}, replications=4000, seed=seed).metrics.power
        for seed in range(seeds)
    ]
    reported = math.sqrt(statistics.mean(power.mcse**2 for power in powers))
    spread = statistics.stdev(power.mean for power in powers)
    assert spread / reported == pytest.approx(1, abs=4 / math.sqrt(2 * seeds))
