"""The twin's tests, decisions and metrics, from the patients of one trial."""

import math
from collections import Counter
from itertools import chain, product
from statistics import NormalDist

from scipy.special import ndtri, stdtr, stdtrit

from tests.support.oracle_arms import controls_of
from tests.support.oracle_metrics import of_decisions
from tests.support.twin_rules import p_best, p_within


def _analysed(trial, patients):
    """Each arm's patients, with a stand-in for each missing outcome that is counted."""
    missing, arms = trial.analysis["missing"], [[] for _ in range(trial.K)]
    for patient in patients:
        if patient.observed:
            arms[patient.arm].append(patient)
        elif missing != "exclude":
            stand_in = missing[patient.arm] if isinstance(missing, list) else missing
            arms[patient.arm].append(patient._replace(y=trial.sign * stand_in))
    return arms


def _summaries(trial, arms):
    return trial.summarised([[patient.y for patient in arm] for arm in arms])


class Evidence:
    """What a look can work out. `seen` keeps the statistics that a trace shows."""

    def __init__(self, trial, patients):
        self.trial, self.arms, self.seen = trial, _analysed(trial, patients), {}
        self.controls = [controls_of(k, self.arms[0]) for k in range(trial.K)]
        outcomes = ([[p.y for p in arm] for arm in part] for part in (self.arms, self.controls))
        both = trial.summarised(*outcomes)
        self.summaries, self.of_controls = both[: trial.K], both[trial.K :]

    def _ready(self, arms):
        return all(self.summaries[k].s for k in arms)

    def z_of_best(self, arms):
        chances = (
            p_best(self.summaries, arms) if self._ready(arms) else dict.fromkeys(arms, math.nan)
        )
        self.seen |= {k: ndtri(min(P, 1)) for k, P in chances.items()}
        return {k: self.seen[k] for k in arms}

    def statistic(self, k, shift):
        pair = self.arms[k], self.controls[k]
        z = _statistic(self.trial, pair, self.summaries[k], self.of_controls[k], shift)
        z = {"greater": z, "less": -z, "two_sided": abs(z)}[self.trial.analysis["alternative"]]
        self.seen.setdefault(k, z)
        return z

    def close_to_controls(self, k, judged, d):
        pair = self.summaries[k], self.of_controls[k]
        if not (self._ready([0, *judged]) and pair[1].s):
            return math.nan
        sd = math.sqrt(sum(one.s**2 / (one.m - 1) for one in pair))
        lead = NormalDist(pair[0].mean - pair[1].mean, sd)
        return lead.cdf(d) - lead.cdf(-d)

    def all_close(self, arms, d):
        return p_within(self.summaries, arms, d) if self._ready(arms) else math.nan


def _statistic(trial, pair, one, other, shift):
    test = trial.analysis["test"]
    if min(one.m, other.m) < 2:
        return math.nan
    N, D, nu = one.m + other.m, one.mean - other.mean - shift, None
    if test == "welch":
        variance, nu = _welch([(arm.Q / (arm.m * (arm.m - 1)), arm.m) for arm in (one, other)])
    elif test == "student":
        variance, nu = (one.Q + other.Q) / (N - 2) * (1 / one.m + 1 / other.m), N - 2
    elif test == "posterior":
        variance = sum((arm.s or 0) ** 2 / (arm.m - 1) for arm in (one, other))
    elif test == "wilcoxon":
        D = sum((a.y > b.y) - (a.y < b.y) for a, b in product(*pair))
        ties = sum(c**3 for c in Counter(patient.y for patient in chain(*pair)).values())
        variance = one.m * other.m * (N**3 - ties) / (3 * N * (N - 1))
    else:
        D, variance = _within_periods(trial, *pair)
    if not variance:
        return math.nan
    t = D / math.sqrt(variance) if abs(D) > trial.tie else 0
    return t if nu is None else math.copysign(ndtri(stdtr(nu, -abs(t))), t)


def _welch(arms):
    """The variance of a difference and its degrees of freedom, from each arm's v and m."""
    variance = sum(v for v, _ in arms)
    return variance, variance and variance**2 / sum(v * v / (m - 1) for v, m in arms)


def _within_periods(trial, *pair):
    U = V = 0
    for period in range(periods := trial.analysis["periods"]):
        within = [[p for p in arm if p.t * periods // trial.n == period] for arm in pair]
        if all(within):
            one, other = _summaries(trial, within)
            N, [both] = one.m + other.m, _summaries(trial, [within[0] + within[1]])
            U += one.m * other.m * (one.mean - other.mean) / N
            V += one.m * other.m * both.Q / (N * (N - 1))
    return U, V


def metrics(trial, patients, verdict):
    yield from _of_patients(trial, patients)
    yield from _of_estimates(trial, _analysed(trial, patients))
    yield from of_decisions(trial, verdict, _effective(trial))


def _best(trial):
    return [k for k, mean in enumerate(trial.means) if mean >= max(trial.means) - trial.tie]


def _of_patients(trial, patients):
    sizes, best = Counter(patient.arm for patient in patients), _best(trial)
    total = trial.sign * math.fsum(patient.y for patient in patients)
    yield "metrics.p_star", 1 - sizes[0] / len(patients)
    yield "metrics.p_best", sum(sizes[k] for k in best) / len(patients)
    yield "metrics.ens", total
    yield "metrics.mean_outcome", total / len(patients)
    yield "metrics.ons", trial.sign * math.fsum(p.y for p in patients if p.observed)
    yield "metrics.regret", sum(max(trial.means) - trial.means[p.arm] for p in patients)
    yield "metrics.inferior_majority", max(sizes.values()) > max(sizes[k] for k in best)
    if trial.has_looks:
        yield "metrics.sample_size", len(patients)
    for k in range(trial.K):
        yield f"arms.{k}.allocated", sizes[k]
        yield f"arms.{k}.missing", sum(p.arm == k and not p.observed for p in patients)


def _estimate(trial, k, patients):
    """The error of an estimate of arm k's mean and, from two patients, its v and m."""
    total, m = sum(p.weight for p in patients), len(patients)
    estimate, [summary] = (
        sum(p.weight * p.y for p in patients) / total,
        _summaries(trial, [patients]),
    )
    squares = sum((p.weight * (p.y - estimate)) ** 2 for p in patients) if summary.Q else 0
    return estimate - trial.true_means[k], (m / (m - 1) * squares / total**2, m) if m > 1 else None


def _of_estimates(trial, arms):
    for k, arm in enumerate(arms):
        if not arm:
            continue
        error, spread = _estimate(trial, k, arm)
        yield from [(f"arms.{k}.bias", error), (f"arms.{k}.squared_error", error**2)]
        if not (k and (controls := controls_of(k, arms[0]))):
            continue
        error_0, spread_0 = _estimate(trial, 0, controls)
        yield f"arms.{k}.effect_bias", (error := error - error_0)
        yield f"arms.{k}.effect_squared_error", error**2
        variance, nu = _welch([spread, spread_0]) if spread and spread_0 else (0, 0)
        if variance:
            yield f"arms.{k}.coverage", abs(error) <= stdtrit(nu, 0.975) * math.sqrt(variance)


def _effective(trial):
    if trial.seeks_best:
        return frozenset(_best(trial) if len(_best(trial)) == 1 else ())

    def differs(k):
        gain = (trial.means[k] - trial.means[0] - trial.tested) / trial.sigma
        if trial.analysis["test"] == "wilcoxon":
            pairs = product(enumerate(trial.rows[k][0]), enumerate(trial.rows[0][0]))
            gain = sum(p * q * ((i > j) - (i < j)) for (i, p), (j, q) in pairs)
        lead = {"greater": gain, "less": -gain, "two_sided": abs(gain)}
        return lead[trial.analysis["alternative"]] > 1e-9

    return frozenset(filter(differs, range(1, trial.K)))
