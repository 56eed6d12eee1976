"""Puts claims into a statistician's sentences. Importing a file registers its own with `say`."""

from trialbandit.report.findings.claims.conclusion import Conclusion
from trialbandit.report.findings.wording import (
    decisions,
    errors,
    estimates,
    missingness,
    power,
    sizes,
)
from trialbandit.report.findings.wording.words import Words, say
from trialbandit.study.results.finding import Finding

__all__ = ["Words", "decisions", "errors", "estimates", "missingness", "power", "sizes", "worded"]


def worded(conclusion: Conclusion, words: Words) -> Finding:
    text = " ".join(say(claim, words) for claim in conclusion.claims)
    return Finding(kind=conclusion.kind, level=conclusion.level, text=text, cells=conclusion.cells)
