"""The two-arm trial in NumPy, vectorised across replications: what the engine is compared with.

It is written to be quick. It uses the same Thompson recurrence (without the care for tails) and
the same Gittins tables, draws no more random numbers than it needs, and keeps its arrays in cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.rules.gittins_table import gittins_table

Array = NDArray[Any]


class Baseline:
    """Default parameters and `mean` imputation. It keeps the counts that the metrics need."""

    def __init__(self, rule: str, success: list[float], n: int, missing: list[float]) -> None:
        self.rule, self.n = rule, n
        p, m = np.array(success), np.array(missing)
        # One draw decides the outcome and whether it is missing.
        self.thresholds = p * (1 - m), p, p + (1 - p) * m
        self.random = np.random.default_rng(1)
        self.table = gittins_table(0.99, (1, 1), n, Cancellation()) if "GI" in rule else np.empty(0)
        self.z_values = np.linspace(0, 1, 20)
        weights = np.exp(-32 * self.z_values**2) / (0.125 * np.sqrt(2 * np.pi))
        weights[-1] = 1e-6
        self.z_edges = np.cumsum(weights / weights.sum())[:-1]

    def p_star(self, R: int) -> float:
        a, b = np.ones((2, R)), np.ones((2, R))
        seen_successes, seen = np.zeros((2, R)), np.zeros((2, R))
        g, h = np.full(R, 0.5), np.full(R, 1 / 6)
        ens, experimental = np.zeros(R), np.zeros(R)
        for t in range(self.n):
            arm = self._choose(a, b, g, t)
            k = arm.view(np.uint8).astype(np.intp)
            chosen = np.stack([~arm, arm])
            place = np.arange(R) + R * k
            u = self.random.random(R)
            won, lost = u < self.thresholds[0][k], u >= self.thresholds[2][k]
            ens += u < self.thresholds[1][k]
            observed = won | lost
            gaps = np.flatnonzero(~observed)
            S, M = seen_successes.take(place[gaps]), seen.take(place[gaps])
            told = won.copy()
            told[gaps] = self.random.random(len(gaps)) * np.maximum(M, 1) < np.where(M, S, 0.5)
            if self.rule in ("TTS", "RTS"):
                raised, N = a * told + b * ~told, a + b
                step = h / raised.take(place)
                g += step * (2 * (arm == told) - 1)
                h = step * (raised[0] + raised[1]) * N.take(place) / (N[0] + N[1])
            seen_successes += chosen & won
            seen += chosen & observed
            a += chosen & told
            b += chosen & ~told
            experimental += arm
        return float(experimental.mean() / self.n)

    def _choose(self, a: Array, b: Array, g: Array, t: int) -> Array:
        if self.rule in ("FR", "RPW", "RTS", "TTS"):
            below: Array = self.random.random(len(g)) < self._probability(a, b, g, t)
            return below
        index = self._index(a, b, t)
        arm: Array = index[1] > index[0]
        ties = np.flatnonzero(index[1] == index[0])
        arm[ties] = self.random.random(len(ties)) < 0.5
        return arm

    def _probability(self, a: Array, b: Array, g: Array, t: int) -> Any:
        if self.rule == "RPW":
            return (a[1] + b[0] - 1) / (t + 2)
        if self.rule == "TTS":
            g = np.clip(g, 1e-15, 1 - 1e-15)
            return 1 / (1 + ((1 - g) / g) ** (t / (2 * self.n)))
        return g if self.rule == "RTS" else 0.5

    def _index(self, a: Array, b: Array, t: int) -> Any:
        N = a + b
        if "GI" in self.rule:
            base = self.table.take(((N - 2) * (N - 1) / 2 + a - 1).astype(np.intp))
        else:
            base = a / N
        if self.rule in ("RBI", "RGI"):
            return base + 4 * self.random.standard_exponential(a.shape) / N
        if self.rule == "RandUCB":
            Z = self.z_values[np.searchsorted(self.z_edges, self.random.random(a.shape))]
            return base + Z / np.sqrt(N)
        return base + np.sqrt(2 * np.log(max(1, t)) / N) if self.rule == "UCB" else base
