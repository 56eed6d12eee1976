"""One trial with a numeric outcome, simulated patient by patient in plain Python.

The twin is written from the model's description, and shares no code with the engine. It keeps every
outcome, in the outcome's own units but negated if lower is better. All that is random comes from a
source: `Drawing` draws it, and `Following` reads it from one of the engine's traces.
"""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import pytest

from tests.support import twin_analysis, twin_rules
from tests.support.oracle_allocation import probabilities
from tests.support.oracle_arms import filled, first_verdict, opened, recruits, served
from tests.support.oracle_looks import decide, schedule
from tests.support.oracle_state import Settings


def for_arm(value, k):
    return value[k] if isinstance(value, list) else value


class Trial(Settings):
    def __init__(self, scenario, design, missingness, imputation, analysis):
        self.scenario, self.sign = scenario, -1 if scenario.get("better") == "lower" else 1
        K = len(scenario.get("mean") or scenario.get("odds_ratio") or scenario["probabilities"])
        super().__init__(K, scenario, design, missingness, imputation, {"test": "welch"} | analysis)
        self.values = sorted({self.sign * value for value in scenario.get("values", [])})
        self.rows = [[self._row(k, t) for t in range(self.n)] for k in range(K) if self.values]
        self.means = [self.mean(k, 0) for k in range(K)]
        self.true_means = [sum(self.mean(k, t) for t in range(self.n)) / self.n for k in range(K)]
        if self.values:
            squares = [(value - self.means[0]) ** 2 for value in self.values]
            self.sigma = math.sqrt(np.dot(squares, self.rows[0][0]))
        else:
            self.sigma = for_arm(scenario["sd"], 0)
        self.tie, self.looks = 1e-9 * self.sigma, schedule(self)

    def _row(self, k, t):
        given, ratios = self.scenario["probabilities"], self.scenario.get("odds_ratio")
        row = given if ratios else given[k]
        pairs = list(zip(self.scenario["values"], row, strict=True))
        chances = [sum(p for v, p in pairs if self.sign * v == y) / sum(row) for y in self.values]
        factor = (ratios[k] if ratios else 1) * math.exp(self.drift * t / (self.n - 1))
        at_most = [F / (F + factor * (1 - F)) for F in accumulate(chances, initial=0)]
        return [max(high - low, 0) for low, high in pairwise(at_most)]

    def mean(self, k, t):
        if self.values:
            return float(np.dot(self.values, self.rows[k][t]))
        return self.sign * self.scenario["mean"][k] + self.drift * t / (self.n - 1)

    def summarised(self, arms, subsets=()):
        """Each arm's m, ȳ and Q, and its s, which is None unless the arm is ready.

        Then those of any subsets of the arms, which add nothing to the pooled variance.
        """
        found = []
        for ys in (*arms, *subsets):
            mean = math.fsum(ys) / max(len(ys), 1)
            Q = math.fsum((y - mean) ** 2 for y in ys)
            found.append((len(ys), mean, Q if 1e-10 * len(ys) * self.sigma**2 <= Q else 0))
        whole = found[: len(arms)]
        V = sum(Q for *_, Q in whole) / max(sum(max(m - 1, 0) for m, *_ in whole), 1)
        return [
            Summary(m, mean, Q, math.sqrt(max(Q / (m - 1), V / m)) if m >= 2 and V > 0 else None)
            for m, mean, Q in found
        ]


class Summary(NamedTuple):
    m: int
    mean: float
    Q: float
    s: float | None


class Patient(NamedTuple):
    t: int
    arm: int
    y: float
    observed: bool
    weight: float
    serves: tuple | None


class Drawing:
    def __init__(self, trial, random):
        self.trial, self.random = trial, random

    def indices(self, t, told, arms, since):
        return twin_rules.indices(self.trial, told, arms, since, self.random)

    def arm(self, t, chances):
        return self.random.choices(list(chances), chances.values())[0]

    def outcome(self, t, k):
        trial, rates = self.trial, self.trial.missingness
        if trial.values:
            [y] = self.random.choices(trial.values, trial.rows[k][t])
        else:
            y = self.random.gauss(trial.mean(k, t), for_arm(trial.scenario["sd"], k))
        success = y >= trial.sign * rates["threshold"]
        return y, self.random.random() >= rates["on_success" if success else "on_failure"][k]

    def imputed(self, t, mean, sd):
        return None if mean is None else self.random.gauss(mean, sd)

    def look(self, look, statistics, before, verdicts):
        return self.random.choices(list(verdicts), verdicts.values())[0]


class Following:
    """Asserts that everything in the trace that is not left to chance is what the twin expects."""

    def __init__(self, trial, trace):
        self.trial, self.trace, self.random = trial, trace, np.random.default_rng(1)

    def _level(self, value):
        return None if value is None else self.trial.sign * value

    def indices(self, t, told, arms, since):
        trial, shown = self.trial, {k: self._level(self.trace.patients[t].scores[k]) for k in arms}
        if any(told[k].s is None for k in arms):
            assert set(shown.values()) == {None}
            return dict.fromkeys(arms, 0)
        if trial.rule in ("CB", "UCB", "GI"):
            for k, index in twin_rules.indices(trial, told, arms, since, None).items():
                # The Gittins bonus is only known to a thousandth of itself.
                bonus = 1e-3 * (index - told[k].mean) if trial.rule == "GI" else 0
                assert shown[k] == pytest.approx(index, abs=bonus + trial.tie)
        return shown

    def arm(self, t, chances):
        patient = self.trace.patients[t]
        if self.trace.score_kind == "probability":
            expected = [chances.get(k, 0) for k in range(self.trial.K)]
            assert patient.scores == pytest.approx(expected, abs=1e-5)
        assert chances[patient.arm] > 0
        return patient.arm

    def outcome(self, t, k):
        patient, rates = self.trace.patients[t], self.trial.missingness
        y = self._level(patient.outcome)
        success = y >= self._level(rates["threshold"])
        assert patient.observed or rates["on_success" if success else "on_failure"][k]
        assert not self.trial.values or y in self.trial.values
        return y, patient.observed

    def imputed(self, t, mean, sd):
        told = self._level(self.trace.patients[t].imputed)
        assert told == (
            mean if mean is None else pytest.approx(mean, abs=6.2 * sd + self.trial.tie)
        )
        return told

    def look(self, look, statistics, before, verdicts):
        """Of the verdicts that the twin allows, exactly one must be the trace's."""
        if not self.trace.looks:
            [verdict] = verdicts
            return verdict
        shown = self.trace.looks[look.number]
        [verdict] = [one for one in verdicts if self._decisions(before, one) == shown.decisions]
        left = {*before.open} - verdict.dropped
        for k, z in enumerate(shown.statistics):
            expected = statistics.get(k, math.nan)
            if self.trial.seeks_best and left == {k}:
                continue
            if math.isnan(expected):
                assert z is None
            elif abs(expected) < (5 if self.trial.seeks_best else 8):
                assert z == pytest.approx(expected, abs=1e-5)
        assert (shown is self.trace.looks[-1]) == (verdict.ended_at is not None)
        if verdict.ended_at is not None and self.trial.staggered:
            spans = [
                (s.opens_at, s.stops_at) if s else (None, None) for s in self.trace.recruitment
            ]
            assert spans[1:] == list(verdict.spans[1:])
        return verdict

    def _decisions(self, before, after):
        holds = {
            "reject": after.rejected - before.rejected,
            "drop": after.dropped - before.dropped,
            "equivalent": after.equivalent - before.equivalent,
            "waiting": after.waiting,
            "full": after.full,
            "continue": after.open,
        }
        arms = range(self.trial.K)
        return [next((word for word in holds if k in holds[word]), "closed") for k in arms]


class Course:
    """A trial under way. A place that stayed empty holds None."""

    def __init__(self, trial, source):
        self.trial, self.source, self.verdict = trial, source, first_verdict(trial)
        self.places, self.given, self.left_in_block, self.revealed = [], [], {}, 0
        self.observed, self.told = ([[] for _ in range(trial.K)] for _ in range(2))

    def run(self):
        """The trial's metrics, by their paths in a cell."""
        trial, block_start = self.trial, self.trial.burn_in
        for t in range(trial.n + 1):
            for look in trial.looks:
                if t == min(look.followed + trial.delay, trial.n):
                    self._take(look)
                    if self.verdict.ended_at is not None:
                        self._reveal(t)
                        return dict(twin_analysis.metrics(trial, self._patients(t), self.verdict))
                    block_start = max(t, trial.burn_in)
            if t == block_start + trial.block:
                block_start = t
            if t <= block_start:
                self._reveal(t - trial.delay)
                self.known = trial.summarised(self.told), list(self.given), t
            self._open_arms(t)
            self._allocate(t)
        raise AssertionError("The final look ends every trial.")

    def _patients(self, places):
        return [patient for patient in self.places[:places] if patient]

    def _take(self, look):
        self._reveal(look.followed)
        evidence = twin_analysis.Evidence(self.trial, self._patients(look.followed))
        verdicts = decide(self.trial, look, evidence, self.verdict)
        self.verdict = self.source.look(look, evidence.seen, self.verdict, verdicts)

    def _open_arms(self, t):
        before, self.verdict = self.verdict, opened(self.trial, self.verdict, t)
        if self.verdict != before:
            self.left_in_block = {}

    def _reveal(self, places):
        for patient in filter(None, self.places[self.revealed : max(places, 0)]):
            if patient.observed:
                self.observed[patient.arm].append(patient.y)
            y = patient.y if patient.observed else self._imputed(patient)
            if y is not None:
                self.told[patient.arm].append(y)
        self.revealed = max(self.revealed, places)

    def _imputed(self, patient):
        trial, mean, sd = self.trial, None, 0
        method, [seen] = trial.imputation["method"], trial.summarised([self.observed[patient.arm]])
        if method == "value":
            mean = trial.sign * for_arm(trial.imputation["value"], patient.arm)
        elif method == "mean" and seen.m:
            mean = seen.mean
        elif method == "posterior" and seen.m >= 2:
            mean, sd = seen.mean, math.sqrt((1 + 1 / seen.m) * seen.Q / (seen.m - 1))
        return self.source.imputed(patient.t, mean, sd)

    def _allocate(self, t):
        trial = self.trial
        if not recruits(self.verdict):
            self.places.append(None)
            return
        arms = tuple(range(trial.K)) if trial.shrinks else self.verdict.open
        if t < trial.burn_in:
            fewest = min(map(self.given.count, arms))
            weights = {k: self.given.count(k) == fewest for k in arms}
            chances, planned = _shares(weights), _shares(dict.fromkeys(arms, 1))
        elif trial.rule == "PBR":
            ratio = {k: trial.design["ratio"][k] for k in arms}
            if not any(self.left_in_block.get(k) for k in arms):
                [repeats] = trial.design["repeats"]
                self.left_in_block = {k: repeats * ratio[k] for k in arms}
            chances, planned = _shares({k: self.left_in_block[k] for k in arms}), _shares(ratio)
        else:
            chances = planned = probabilities(trial, self._weights(t, arms))
        k = self.source.arm(t, chances)
        self.given.append(k)
        if self.left_in_block:
            self.left_in_block[k] -= 1
        weight = 1 / planned[k] if trial.analysis["estimator"] == "ipw" else 1
        patient, serves = None, served(trial, self.verdict, k)
        if k in self.verdict.open:
            patient = Patient(t, k, *self.source.outcome(t, k), weight, serves)
        self.places.append(patient)
        if k and self.given.count(k) == trial.cap:
            self.verdict = filled(self.verdict, [k], t + 1)

    def _weights(self, t, arms):
        trial, (told, given, since) = self.trial, self.known
        if trial.rule not in twin_rules.BY_INDEX:
            return twin_rules.weights(trial, told, arms, since, given)
        indices = self.source.indices(t, told, arms, since)
        top = max(index for k, index in indices.items() if k or "control_share" not in trial.design)
        return {k: index >= top - trial.tie for k, index in indices.items()}


def _shares(weights):
    return {k: weight / sum(weights.values()) for k, weight in weights.items()}
