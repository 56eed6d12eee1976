"""What a statistician would say first about some results, by the rules in docs/findings.md.

The rules in `claims` work out what holds, with the cells that show it. Only then does `wording`
put each claim into a sentence, so that a claim can be checked without reading any prose.
"""

from collections.abc import Iterable

from trialbandit.report.findings.choosing import conclusions
from trialbandit.report.findings.evidence import Evidence
from trialbandit.report.findings.wording import Words, worded
from trialbandit.report.presenting.measures import CellJson
from trialbandit.study.request.grid import Grid
from trialbandit.study.results.finding import Finding


def findings(grid: Grid, cells: Iterable[CellJson]) -> list[Finding]:
    """Cautions come first. `cells` are all the grid's, in any order, and none of them is kept."""
    evidence = Evidence(grid, cells)
    words = Words(evidence)
    return [worded(conclusion, words) for conclusion in conclusions(evidence)]
