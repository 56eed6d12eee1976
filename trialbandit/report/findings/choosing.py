"""Applies every rule, and chooses which conclusions are given and in what order."""

from trialbandit.report.findings.claims.benefit import benefit
from trialbandit.report.findings.claims.calibration import cell_by_cell, crossed_bounds
from trialbandit.report.findings.claims.conclusion import Conclusion
from trialbandit.report.findings.claims.equivalence import equivalence
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.estimation import bias, coverage
from trialbandit.report.findings.claims.leading import leading
from trialbandit.report.findings.claims.missingness import missingness
from trialbandit.report.findings.claims.power import power
from trialbandit.report.findings.claims.precision import precision
from trialbandit.report.findings.claims.robustness import robustness
from trialbandit.report.findings.claims.sample_size import out_of_reach, sample_size
from trialbandit.report.findings.claims.savings import savings
from trialbandit.report.findings.claims.type_one_error import type_one_error, unchecked
from trialbandit.report.findings.evidence import Evidence
from trialbandit.report.presenting.measures import sweeps_missingness

_MOST = 12


def conclusions(evidence: Evidence) -> list[Conclusion]:
    """Cautions come first."""
    errors = ErrorRates(evidence)
    on_error = [
        *cell_by_cell(evidence),
        *type_one_error(evidence, errors),
        *unchecked(evidence, errors),
        *crossed_bounds(evidence),
    ]
    sizes = [*out_of_reach(evidence), *sample_size(evidence, errors)]
    powers = list(power(evidence, errors))
    others = [
        *sizes,
        *robustness(evidence, errors),
        *powers,
        *leading(evidence),
        *equivalence(evidence),
        *savings(evidence, errors),
        *benefit(evidence, errors),
        *bias(evidence, errors),
        *coverage(evidence, errors),
    ]
    on_allocation = list(missingness(evidence, errors))
    if sweeps_missingness(evidence.study) and not evidence.study.plan:
        found = [*on_allocation, *on_error, *others]
    else:
        found = [*on_error, *others, *on_allocation]
    found += precision(evidence, errors)
    found.sort(key=lambda conclusion: conclusion.level != "caution")
    # Type I error and the study's answer are the last to go. At most ten are about error or size.
    kept = list(dict.fromkeys([*on_error, *sizes, *powers, *found]))[:_MOST]
    return [conclusion for conclusion in found if conclusion in kept]
