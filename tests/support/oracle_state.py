"""What the oracle knows of a trial: its settings, and one path that it can take."""

import math
from fractions import Fraction
from typing import NamedTuple


def patients_in(size, n):
    """A count, or a fraction of n rounded half up."""
    return size if size >= 1 else math.floor(Fraction(str(size)) * n + Fraction(1, 2))


def per_look(bound, looks):
    return bound if isinstance(bound, list) else [bound] * looks


class Settings:
    """The settings of one cell, read from plain dictionaries with the documented defaults."""

    def __init__(self, arms, scenario, design, missingness, imputation, analysis):
        self.K, self.n = arms, scenario["n"]
        self.delay, self.drift = scenario.get("delay", 0), scenario.get("drift", 0)
        self.design, self.rule, self.missingness = design, design["rule"], missingness
        self.burn_in, self.block = design.get("burn_in", 0) * self.K, design.get("block", 1)
        self.imputation = {"initial": 0.5, "after": 2, "replace": True} | imputation
        self.analysis = {
            "test": "score",
            "alternative": "greater",
            "alpha": 0.025,
            "multiplicity": "bonferroni",
            "margin": 0,
            "superior_by": 0,
            "controls": "concurrent",
            "missing": "exclude",
            "estimator": "proportion",
            "interval": "wald",
            "periods": 10,
        } | (analysis or {})
        # The gain over the control that is tested.
        self.tested = self.analysis["superior_by"] or -self.analysis["margin"]
        self.stopping = design.get("stopping", {})
        self.seeks_best = self.stopping.get("compare") == "best"
        self.shrinks = self.stopping.get("shrink", False)
        self.joins = [patients_in(size, self.n) for size in design.get("joins", [0] * self.K)]
        self.cap = patients_in(design.get("cap", 0), self.n)
        self.fills = bool(self.cap) or "expected_success" in self.stopping
        self.staggered = self.fills or any(design.get("joins", ()))
        self.has_looks = self.staggered or "stopping" in design


class Trial(Settings):
    """One with a binary outcome."""

    def __init__(self, scenario, design, missingness, imputation, analysis=None):
        self.success = scenario.get("success") or [1 - p for p in scenario["failure"]]
        super().__init__(len(self.success), scenario, design, missingness, imputation, analysis)
        prior = design.get("prior", [1, 1])
        self.priors = [*map(tuple, prior if isinstance(prior[0], list) else [prior] * self.K)]


class Outcome(NamedTuple):
    """An outcome as the analysis counts it. The weight and period vary only if they are used."""

    y: int
    weight: float
    period: int
    # See `oracle_arms.served`.
    serves: tuple | None = None


class Patient(NamedTuple):
    arm: int
    # None if the outcome is missing.
    y: int | None
    weight: float
    period: int
    serves: tuple | None


class Arm(NamedTuple):
    """An arm's revealed patients."""

    successes: int = 0
    failures: int = 0
    missing: int = 0
    imputed_successes: int = 0
    imputed_failures: int = 0
    # Sorted, so that paths which differ only in their order are merged.
    analysed: tuple = ()
    owed: int = 0
    ever_owed: int = 0

    def plus(self, *names):
        return self._replace(**{name: getattr(self, name) + 1 for name in names})

    @property
    def patients(self):
        return self.successes + self.failures + self.missing

    @property
    def told(self):
        return self.successes + self.imputed_successes, self.failures + self.imputed_failures


class Verdict(NamedTuple):
    """What the looks have decided so far."""

    # The control, and the arms that are recruiting.
    open: tuple
    waiting: tuple = ()
    # Those that are full and yet to be judged, and those that ever were full.
    full: frozenset = frozenset()
    filled: frozenset = frozenset()
    # If the arms are staggered: the trial's size when each opened, and when it stopped.
    spans: tuple = ()
    # The looks at which an arm became full.
    expected: frozenset = frozenset()
    equivalent: frozenset = frozenset()
    leaders: frozenset = frozenset()
    rejected: frozenset = frozenset()
    dropped: frozenset = frozenset()
    selected: frozenset = frozenset()
    ended_at: int | None = None


class Path(NamedTuple):
    arms: tuple
    verdict: Verdict
    # Patients allocated but not yet revealed, with None for a place that stayed empty.
    waiting: tuple = ()
    ens: int = 0
    # Each arm's places so far in the burn-in, and its places left in PBR's block.
    burn_in_places: tuple = ()
    places_left: tuple = ()
    urn: tuple = ()


def with_entry(values, k, value):
    return (*values[:k], value, *values[k + 1 :])
