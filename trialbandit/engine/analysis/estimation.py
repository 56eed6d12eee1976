"""Each arm's estimate, and the interval for its difference from the control.

With a weight w for each analysed outcome y, p̂ = Σwy/Σw. What is undefined is NaN.
"""

from dataclasses import dataclass

import numpy as np

from trialbandit.engine.trial.replicate import Endings, Reals
from trialbandit.numerics.normal import Z_95
from trialbandit.study.request.analysis import Analysis


@dataclass(frozen=True)
class ArmEstimate:
    rate: Reals
    # What the interval is built from.
    centre: Reals
    variance: Reals


def estimate(analysis: Analysis, endings: Endings, k: int) -> ArmEstimate:
    if endings.weights:
        sums = endings.weights
        total = sums.successes[k] + sums.failures[k]
        rate = sums.successes[k] / total
        on_successes, on_failures = sums.squared_successes[k], sums.squared_failures[k]
        size = total * total / (on_successes + on_failures)
        variance = (on_successes * (1 - rate) ** 2 + on_failures * rate**2) / (total * total)
    else:
        successes, counted = endings.successes[k], endings.successes[k] + endings.failures[k]
        if missing_as := analysis.missing_counts_as(k):
            if missing_as > 0:
                successes = endings.allocated[k] - endings.failures[k]
            counted = endings.allocated[k]
        size = counted.astype(np.float64)
        rate = successes / size
        variance = rate * (1 - rate) / size
    if analysis.interval == "wald":
        return ArmEstimate(rate, rate, variance)
    # Agresti and Caffo (2000), with the effective size in place of the count.
    centre = (size * rate + 1) / (size + 2)
    return ArmEstimate(rate, centre, centre * (1 - centre) / (size + 2))


def half_width(arm: ArmEstimate, control: ArmEstimate) -> Reals:
    """Of the 95% interval for their difference."""
    return Z_95 * np.sqrt(arm.variance + control.variance)
