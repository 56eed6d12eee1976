"""What holds of a study's cells. Each rule gives claims with their evidence, and no words."""

from trialbandit.report.findings.claims.benefit import benefit
from trialbandit.report.findings.claims.calibration import cell_by_cell, crossed_bounds
from trialbandit.report.findings.claims.conclusion import Conclusion
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.estimation import bias, coverage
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
    """Cautions come first. What a protocol must not overlook comes early enough never to be cut."""
    errors = ErrorRates(evidence)
    on_error = [
        *cell_by_cell(evidence),
        *type_one_error(evidence, errors),
        *unchecked(evidence, errors),
        *crossed_bounds(evidence),
    ]
    answers = [
        *out_of_reach(evidence),
        *sample_size(evidence, errors),
        *robustness(evidence, errors),
        *power(evidence, errors),
        *savings(evidence, errors),
        *benefit(evidence, errors),
    ]
    others = [*bias(evidence, errors), *coverage(evidence, errors)]
    on_allocation = list(missingness(evidence, errors))
    if sweeps_missingness(evidence.study) and not evidence.study.plan:
        found = [*on_allocation, *on_error, *answers, *others]
    else:
        found = [*on_error, *answers, *others, *on_allocation]
    found += precision(evidence, errors)
    return sorted(found, key=lambda conclusion: conclusion.level != "caution")[:_MOST]
