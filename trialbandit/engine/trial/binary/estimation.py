"""Each arm's estimate, and the interval for its difference from the control.

With a weight w for each analysed outcome y, p̂ = Σwy/Σw. What is undefined is NaN.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trialbandit.engine.trial.outcome_model import Ints, Reals
from trialbandit.numerics.normal import Z_95
from trialbandit.study.request.analysis import Analysis


class Weights(NamedTuple):
    """The sums of the `ipw` weights of the analysed outcomes, and of their squares."""

    successes: Reals
    failures: Reals
    squared_successes: Reals
    squared_failures: Reals


class Counts(NamedTuple):
    """A column for each replication and, but for `ens`, a row for each arm."""

    allocated: Ints
    successes: Ints
    failures: Ints
    imputed_successes: Ints
    imputed_failures: Ints
    ens: Ints
    # These have a row for each of the `sample_rows`.
    weights: Weights | None
    # If the arms are staggered: the analysed successes and failures of each one's controls.
    controls: tuple[Ints, Ints] | None


@dataclass(frozen=True)
class ArmEstimate:
    rate: Reals
    # What the interval is built from.
    centre: Reals
    variance: Reals


def _analysed(analysis: Analysis, counts: Counts, row: int) -> tuple[Ints, Ints]:
    """Its successes, and all its outcomes."""
    if counts.controls and row >= len(counts.allocated):
        successes, failures = (part[row - len(counts.allocated) + 1] for part in counts.controls)
        return successes, successes + failures
    successes, failures = counts.successes[row], counts.failures[row]
    if not (missing_as := analysis.missing_counts_as(row)):
        return successes, successes + failures
    allocated = counts.allocated[row]
    return allocated - failures if missing_as > 0 else successes, allocated


def estimate(analysis: Analysis, counts: Counts, k: int) -> ArmEstimate:
    """From one of the `sample_rows`."""
    if counts.weights:
        sums = counts.weights
        total = sums.successes[k] + sums.failures[k]
        rate = sums.successes[k] / total
        on_successes, on_failures = sums.squared_successes[k], sums.squared_failures[k]
        size = total * total / (on_successes + on_failures)
        variance = (on_successes * (1 - rate) ** 2 + on_failures * rate**2) / (total * total)
    else:
        successes, counted = _analysed(analysis, counts, k)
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
