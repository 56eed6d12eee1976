"""What a statistician would say first about some results, by the rules in docs/findings.md."""

from collections.abc import Iterable

from trialbandit.report.findings.comparison import benefit, power
from trialbandit.report.findings.estimation import bias, coverage
from trialbandit.report.findings.evidence import Evidence
from trialbandit.report.findings.missingness import missingness
from trialbandit.report.findings.sample_size import sample_size
from trialbandit.report.findings.type_one_error import precision, type_one_error
from trialbandit.report.presenting.measures import CellJson, sweeps_missingness
from trialbandit.study.request.grid import Grid
from trialbandit.study.results.finding import Finding

_MOST = 12


def findings(grid: Grid, cells: Iterable[CellJson]) -> list[Finding]:
    """Cautions come first. `cells` are all the grid's, in any order, and none of them is kept."""
    evidence = Evidence(grid, cells)
    rules = [type_one_error, sample_size, power, benefit, bias, coverage, precision]
    rules.insert(0 if sweeps_missingness(grid.study) else -1, missingness)
    found = [finding for rule in rules for finding in rule(evidence)]
    return sorted(found, key=lambda finding: finding.level != "caution")[:_MOST]
