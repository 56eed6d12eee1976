"""Works out a study's claims, and holds each to the cells."""

from tests.findings import (  # noqa: F401 Importing these registers their checks.
    check_decisions,
    check_errors,
    check_estimates,
    check_harms,
    check_missingness,
    check_power,
    check_sizes,
)
from tests.findings.duties import check_duties
from tests.findings.sentences import check_sentence
from tests.findings.sheet import CHECKS, Sheet
from trialbandit.report.findings.choosing import conclusions
from trialbandit.report.findings.evidence import Evidence
from trialbandit.report.findings.wording import Words, say
from trialbandit.study.request.grid import Grid


class Judged:
    def __init__(self, study, cells):
        evidence = Evidence(Grid(study), cells)
        self.conclusions, self.words = conclusions(evidence), Words(evidence)
        self.sheet = Sheet(study.model_dump(mode="json"), cells)

    def claims(self):
        """Each with those before it and after it in its finding."""
        for conclusion in self.conclusions:
            for at, claim in enumerate(conclusion.claims):
                yield claim, conclusion.claims[:at], conclusion.claims[at + 1 :]

    def check_claim(self, claim, before, after):
        self.sheet.figures.clear()
        CHECKS[type(claim)](claim, self.sheet, before, after)

    def check(self):
        for claim, before, after in self.claims():
            self.check_claim(claim, before, after)
            check_sentence(say(claim, self.words), self.sheet)
        check_duties(self.sheet, self.conclusions)
