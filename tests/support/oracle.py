"""A tiny trial's exact operating characteristics, by following every path in plain Python."""

import math
from collections import defaultdict
from statistics import NormalDist
from typing import NamedTuple

from tests.support.oracle_rules import probabilities
from tests.support.reference import one_sided_statistic


class Arm(NamedTuple):
    """An arm's revealed patients."""

    successes: int = 0
    failures: int = 0
    missing: int = 0
    imputed_successes: int = 0
    imputed_failures: int = 0

    def plus(self, *names):
        return self._replace(**{name: getattr(self, name) + 1 for name in names})


class Path(NamedTuple):
    arms: tuple
    # Patients allocated but not yet revealed: (arm, outcome or None if it is missing).
    waiting: tuple = ()
    ens: int = 0
    used_in_block: frozenset = frozenset()


class Oracle:
    def __init__(self, scenario, design, missingness, imputation, analysis=None):
        self.success, self.n = scenario["success"], scenario["n"]
        self.delay, self.drift = scenario.get("delay", 0), scenario.get("drift", 0)
        self.design, self.missingness, self.imputation = design, missingness, imputation
        self.analysis = {"test": "score", "alternative": "greater", "alpha": 0.025} | (
            analysis or {}
        )
        self.K = len(self.success)
        prior = design.get("prior", [1, 1])
        self.priors = [
            tuple(p) for p in (prior if isinstance(prior[0], list) else [prior] * self.K)
        ]

    def endings(self):
        paths = {Path((Arm(),) * self.K): 1.0}
        burn_in, block = self.design.get("burn_in", 0) * self.K, self.design.get("block", 1)
        start = None
        for t in range(self.n):
            if t >= burn_in and (t - burn_in) % block == 0:
                start = t
                paths = self._reveal_until(paths, self.delay)
            paths = self._allocate(paths, t, start)
        return self._reveal_until(paths, 0)

    def _allocate(self, paths, t, block_start):
        following, by_counts = defaultdict(float), {}
        for path, mass in paths.items():
            if block_start is None:
                used = path.used_in_block if t % self.K else frozenset()
                chances = [(k not in used) / (self.K - len(used)) for k in range(self.K)]
            else:
                counts = tuple(
                    (a.successes + a.imputed_successes, a.failures + a.imputed_failures)
                    for a in path.arms
                )
                if counts not in by_counts:
                    by_counts[counts] = probabilities(self.design, counts, block_start, self.n)
                chances = by_counts[counts]
            for k, chance in enumerate(chances):
                p = self.success[k] + (self.drift * t / (self.n - 1) if self.drift else 0)
                for outcome, likely, key in ((1, p, "on_success"), (0, 1 - p, "on_failure")):
                    lost = self.missingness[key][k]
                    for seen, share in ((outcome, 1 - lost), (None, lost)):
                        if chance * likely * share > 0:
                            block = used | {k} if block_start is None else frozenset()
                            step = Path(
                                path.arms, (*path.waiting, (k, seen)), path.ens + outcome, block
                            )
                            following[step] += mass * chance * likely * share
        return following

    def _reveal_until(self, paths, left):
        while len(next(iter(paths)).waiting) > left:
            following = defaultdict(float)
            for path, mass in paths.items():
                (k, outcome), *rest = path.waiting
                for arm, chance in self._revealed(k, path.arms[k], outcome):
                    if chance > 0:
                        arms = (*path.arms[:k], arm, *path.arms[k + 1 :])
                        following[path._replace(arms=arms, waiting=tuple(rest))] += mass * chance
            paths = following
        return paths

    def _revealed(self, k, arm, outcome):
        if outcome is not None:
            return [(arm.plus("successes" if outcome else "failures"), 1)]
        S, seen, (a, b) = arm.successes, arm.successes + arm.failures, self.priors[k]
        p = {
            "none": None,
            "mean": S / seen if seen else self.imputation.get("initial", 0.5),
            "mean_after_first": S / seen if seen else None,
            "posterior": (a + S) / (a + b + seen),
            "failure": 0,
            "success": 1,
        }[self.imputation["method"]]
        if p is None:
            return [(arm.plus("missing"), 1)]
        return [
            (arm.plus("missing", "imputed_successes"), p),
            (arm.plus("missing", "imputed_failures"), 1 - p),
        ]

    def distributions(self):
        """For each metric, the probability of each value. Undefined values are left out."""
        found, by_arms = defaultdict(lambda: defaultdict(float)), defaultdict(float)
        for path, mass in self.endings().items():
            found["ens"][path.ens] += mass
            by_arms[path.arms] += mass
        for arms, mass in by_arms.items():
            for name, value in self._values(arms):
                found[name][value] += mass
        return found

    def _values(self, arms):
        top = max(self.success)
        patients = [a.successes + a.failures + a.missing for a in arms]
        on_best = [m for m, p in zip(patients, self.success, strict=True) if p == top]
        yield "p_star", 1 - patients[0] / self.n
        yield "p_best", sum(on_best) / self.n
        yield "ons", sum(arm.successes for arm in arms)
        yield "regret", sum((top - p) * m for m, p in zip(patients, self.success, strict=True))
        yield "inferior_majority", int(max(patients) > max(on_best))
        rejections = [self._rejects(k, arms) for k in range(1, self.K)]
        yield "rejection", int(any(rejections))
        seen = [a.successes + a.failures for a in arms]
        rates = [a.successes / m if m else None for a, m in zip(arms, seen, strict=True)]
        for k, arm in enumerate(arms):
            yield f"{k}.allocated", patients[k]
            yield from ((f"{k}.{name}", count) for name, count in arm._asdict().items())
            if k:
                yield f"{k}.rejection", int(rejections[k - 1])
            if seen[k]:
                error = rates[k] - self.success[k] - self.drift / 2
                yield from [(f"{k}.bias", error), (f"{k}.squared_error", error**2)]
            if k and seen[k] and seen[0]:
                error = rates[k] - rates[0] - self.success[k] + self.success[0]
                spread = math.sqrt(sum(rates[j] * (1 - rates[j]) / seen[j] for j in (0, k)))
                yield from [(f"{k}.effect_bias", error), (f"{k}.effect_squared_error", error**2)]
                yield f"{k}.coverage", int(abs(error) <= 1.959963984540054 * spread + 1e-12)

    def _rejects(self, k, arms):
        test, alternative, alpha = (self.analysis[key] for key in ("test", "alternative", "alpha"))
        orders = {"greater": [(k, 0)], "less": [(0, k)], "two_sided": [(k, 0), (0, k)]}[alternative]
        critical = NormalDist().inv_cdf(1 - alpha / (self.K - 1) / len(orders))
        z = max(
            one_sided_statistic(test, arms[i][:2], arms[j][:2], (self.priors[i], self.priors[j]))
            for i, j in orders
        )
        # At an exact tie Fisher's test rejects and the others do not.
        return z > critical + (-1e-9 if test == "fisher" else 1e-9)
