"""The level of one tail of one comparison, which is the analysis's alpha as it is shared out."""

from trialbandit.numerics.normal import NORMAL
from trialbandit.study.request.analysis import Analysis

# Each arm's planned share of the patients, the control first.
Shares = tuple[float, ...]


def level_range(analysis: Analysis, arms: int) -> tuple[float, float]:
    """The least and the most that it can be. They differ only for Dunnett's, which takes time."""
    tails = 2 if analysis.alternative == "two_sided" else 1
    split, whole = analysis.alpha / (arms - 1) / tails, analysis.alpha / tails
    if analysis.multiplicity == "dunnett":
        return split, whole
    return (whole, whole) if analysis.multiplicity == "none" else (split, split)


def level(analysis: Analysis, shares: Shares) -> float:
    least, most = level_range(analysis, len(shares))
    if least == most:
        return least
    # Imported here so that reading other studies does not wait for SciPy.
    from trialbandit.numerics.dunnett import dunnett_level

    return dunnett_level(analysis.alpha, shares, analysis.alternative == "two_sided")


def critical_value_at(level: float) -> float:
    return 0.0 - NORMAL.inv_cdf(level)


def nominal_critical_value(analysis: Analysis, shares: Shares) -> float:
    return critical_value_at(level(analysis, shares))
