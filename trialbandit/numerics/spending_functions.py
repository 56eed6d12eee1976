"""Spending functions (Lan and DeMets, 1983): how much of an error rate is used up by each look."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, log_ndtr, ndtri

from trialbandit.numerics.panels import Reals


@dataclass(frozen=True)
class SpendingFunction:
    name: str
    # What it spends in all: the level of one tail, or 1 less the power.
    total: float
    gamma: float = 0.0
    # The interim looks, counted from 0, that spend nothing and so have no bound.
    skip: frozenset[int] = frozenset()

    def log_spent(self, t: Reals) -> Reals:
        """The logarithm of what is spent by these fractions of the trial."""
        L, gamma = self.total, self.gamma
        match self.name:
            case "obrien_fleming":
                # 2 − 2Φ(Φ⁻¹(1 − L/2)/√t)
                return math.log(2) + log_ndtr(ndtri(L / 2) / np.sqrt(t))
            case "pocock":
                return np.log(L * np.log1p((math.e - 1) * t))
            case "kim_demets":
                return math.log(L) + gamma * np.log(t)
            case "hwang_shih_decani":
                # L(1 − e^(−γt))/(1 − e^(−γ)), in a form that holds at γ = 0 too.
                return np.log(L * t * exprel(-gamma * t) / exprel(-gamma))
        raise ValueError(f"{self.name} is not a spending function.")

    def spending_looks(self, looks: int) -> list[int]:
        """Those that have a bound. The final one always has."""
        return [j for j in range(looks - 1) if j not in self.skip] + [looks - 1]

    def highest_final_bound(self, t: list[float]) -> float:
        """That at which a single look would spend what the interim ones leave."""
        spent = np.exp(self.log_spent(np.array(t)[self.spending_looks(len(t))[:-1]]))
        return -float(ndtri(self.total - spent.max(initial=0)))
