"""Allocation probabilities along whole trials, against numerical integration."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.support.reference import log_p_best
from tests.support.studies import one_cell, one_trace, whole_trace, z_between

ACCURACY = 1e-6
INFORMED = {"weighting": "information"}


def errors(success, n, design, seed, checks=25):
    K = len(success)
    patients = one_trace({"success": success, "n": n}, design, 0.1, seed=seed)
    prior = np.array(design.get("prior", [1, 1]), float)
    parameters = np.broadcast_to(prior, (K, 2)).copy()
    burn_in, block = design.get("burn_in", 0) * K, design.get("block", 1)
    starts = np.arange(burn_in, n, block)
    chosen = starts[np.geomspace(1, len(starts), checks).astype(int) - 1]
    chosen = {*chosen, *starts[:: 1 + len(starts) // checks]}
    for patient in patients:
        if patient.t in chosen:
            c = patient.t / (2 * n) if design["rule"] == "TTS" else design.get("power", 1)
            exact = special.softmax(c * log_p_best(parameters))
            yield np.abs(exact - patient.scores).max()
        parameters[patient.arm, 1 - patient.outcome] += patient.observed


@pytest.mark.parametrize(
    ("success", "n", "design"),
    [
        ([0.1, 0.9], 526, {"rule": "TTS"}),
        ([0.9, 0.1], 526, {"rule": "TTS", "prior": [0.5, 0.5]}),
        ([0.5, 0.5], 200, {"rule": "RTS", "prior": [[0.3, 2.7], [4.1, 0.2]]}),
        ([0.02, 0.05], 300, {"rule": "TTS", "prior": [0.01, 0.01]}),
        ([0.4, 0.6], 100, {"rule": "RTS", "prior": [[4000.5, 6000], [1, 1]]}),
        ([0.01, 0.99], 4000, {"rule": "RTS", "power": 0.002}),
        ([0.05, 0.95], 3000, {"rule": "RTS", "power": 0.001, "burn_in": 800, "block": 100}),
        ([0.1, 0.9], 10_000, {"rule": "RTS", "power": 0.0005}),
        ([0.1, 0.5, 0.9], 526, {"rule": "TTS"}),
        ([0.1, 0.9, 0.9], 526, {"rule": "TTS", "prior": [0.5, 0.5]}),
        ([0.3, 0.3, 0.3, 0.4], 2000, {"rule": "RTS"}),
        ([0.02, 0.05, 0.9], 200, {"rule": "TTS", "prior": [[0.01, 0.01], [2.5, 7], [1, 0.2]]}),
        ([0.01, 0.5, 0.99], 4000, {"rule": "RTS", "power": 0.002, "block": 50}),
        ([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 0.9], 600, {"rule": "TTS"}),
    ],
    ids=str,
)
def test_probabilities_are_accurate_tails_included(success, n, design):
    assert max(max(errors(success, n, design, seed)) for seed in (1, 2)) < ACCURACY


@pytest.mark.parametrize(
    ("success", "n", "design"),
    [
        ([0.3, 0.1, 0.35, 0.45], 600, {"rule": "TTS"}),
        ([0.3, 0.1, 0.35, 0.45], 600, {"rule": "RTS", "block": 600}),
        ([0.5, 0.45, 0.52], 20_000, {"rule": "RTS", "block": 500, "burn_in": 600}),
        (
            [0.97, 0.7, 1],
            200,
            {"rule": "RTS", "block": 500, "prior": [[4000.5, 120], [1, 1], [2, 0.2]]},
        ),
        ([0.2, 0, 0.1], 300, {"rule": "RTS", "block": 500, "burn_in": 10, "prior": [0.01, 0.01]}),
        ([0.5, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.7], 400, {"rule": "RTS"}),
    ],
    ids=str,
)
def test_probabilities_are_accurate_in_large_blocks_and_once_arms_have_closed(success, n, design):
    """A large block of RTS is integrated directly, where a small one is updated step by step."""
    K, looks, closed = len(success), range(n // 10, n, n // 10), set()
    design = design | {"stopping": {"looks": list(looks), "futility": {"z": -0.5}}}
    for seed in range(3):
        trace = whole_trace({"success": success, "n": n}, design, 0.1, seed=seed)
        parameters = np.broadcast_to(np.array(design.get("prior", [1, 1]), float), (K, 2)).copy()
        decided = {look.followed: look.decisions for look in trace.looks}
        for patient in trace.patients:
            if patient.t in decided:
                still_open = np.array(decided[patient.t]) == "continue"
                c = patient.t / (2 * n) if design["rule"] == "TTS" else 1
                exact = np.zeros(K)
                exact[still_open] = special.softmax(c * log_p_best(parameters[still_open]))
                assert patient.scores == pytest.approx(exact, abs=ACCURACY)
                closed.add(K - still_open.sum())
            parameters[patient.arm, 1 - patient.outcome] += patient.observed
    assert max(closed) > 0


@pytest.mark.parametrize(
    ("success", "n", "design"),
    [
        ([0.3, 0.1, 0.5, 0.45], 400, {"rule": "TTS", "joins": [0, 0, 70, 150], "cap": 90}),
        ([0.3, 0.1, 0.5, 0.45], 400, {"rule": "RTS", "joins": [0, 0, 70, 150], "block": 60}),
        (
            [0.3, 0.1, 0.5, 0.45],
            400,
            {"rule": "RTS", "cap": 90, "block": 60, "power": 2} | INFORMED,
        ),
        ([0.05, 0.5, 0.95], 2000, {"rule": "TTS", "prior": [0.5, 0.5]} | INFORMED),
        ([0.3, 0.3, 0.6], 600, {"rule": "RTS", "power": 100, "joins": [0, 0, 300]} | INFORMED),
        ([0.01, 0.99], 4000, {"rule": "RTS", "power": 0.004} | INFORMED),
    ],
    ids=str,
)
def test_probabilities_are_accurate_with_late_arms_and_for_information(success, n, design):
    K, block = len(success), design.get("block", 1)
    trace = whole_trace({"success": success, "n": n}, design, 0.1)
    parameters = np.broadcast_to(np.array(design.get("prior", [1, 1]), float), (K, 2)).copy()
    spans = [(span.opens_at, span.stops_at) for span in trace.recruitment or []] or [(0, n)] * K
    starts, stops = np.array(spans).T
    allocated, checked = np.zeros(K), {*starts, *stops, *range(1, n, n // 20)}
    for patient in trace.patients:
        if patient.t % block == 0:
            known, A = parameters.copy(), allocated.copy()
        if patient.t in checked:
            recruiting = (starts <= patient.t) & (patient.t < stops)
            logs = log_p_best(known[recruiting])
            if "weighting" in design:
                logs = (logs + np.log(stats.beta.var(*known.T) / (A + 1))[recruiting]) / 2
            c = patient.t / (2 * n) if design["rule"] == "TTS" else design.get("power", 1)
            exact = np.zeros(K)
            exact[recruiting] = special.softmax(c * logs)
            assert patient.scores == pytest.approx(exact, abs=ACCURACY)
        allocated[patient.arm] += 1
        parameters[patient.arm, 1 - patient.outcome] += patient.observed


def test_many_posterior_draws_approach_the_exact_rule():
    scenario = {"success": [0.3, 0.5], "n": 20}
    sampled = one_cell(scenario, {"rule": "RTS", "posterior_draws": 2500})
    assert abs(z_between(sampled.metrics.p_star, one_cell(scenario, "RTS").metrics.p_star)) < 4


def test_priors_at_the_ends_of_their_range():
    """1e6 · (1 − p) is all but Gamma(b) distributed, and the smallest Gamma wins."""
    shapes = [1e-6, 1, 2]
    design = {"rule": "RTS", "power": 0.1, "prior": [[1e6, b] for b in shapes]}
    [patient] = one_trace({"success": [0.5] * 3, "n": 1}, design)

    def wins(x, k):
        others = [special.gammaincc(b, x) for b in shapes[:k] + shapes[k + 1 :]]
        return stats.gamma.pdf(x, shapes[k]) * np.prod(others)

    rest = [integrate.quad(wins, 0, 60, args=(k,), epsabs=0, points=[1e-6, 1])[0] for k in (1, 2)]
    exact = special.softmax(0.1 * np.log([1 - sum(rest), *rest]))
    assert patient.scores == pytest.approx(exact, abs=ACCURACY)
