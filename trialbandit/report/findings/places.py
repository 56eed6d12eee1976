"""Where a cell lies in the grid, and what its settings imply."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.report.presenting.slices import Entry, Slice
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import listed
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import Rates, loses_outcomes
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.scenario import Scenario

# In working units, two gains that differ by less than this are equal but for rounding.
_ROUNDING = 1e-9

# A design under an analysis, which is what a protocol would choose: their positions.
Candidate = tuple[int, int]


class Place(NamedTuple):
    """A cell's place in the grid."""

    scenario: Entry[Scenario]
    design: Entry[AnyRule]
    missingness: Entry[Rates]
    imputation: Entry[Imputation]
    analysis: Entry[Analysis]

    @property
    def cell(self) -> int:
        # Spelt out, since this is the findings' innermost step.
        scenario, design, rates, imputation, analysis = self
        return scenario.offset + design.offset + rates.offset + imputation.offset + analysis.offset

    @property
    def candidate(self) -> Candidate:
        return self.design.position, self.analysis.position

    @property
    def applied(self) -> Analysis:
        return self.design.value.applied(self.analysis.value)

    @property
    def hypothesis(self) -> tuple[str, float]:
        """An analysis that tests another one answers another question, and is no remedy."""
        return self.analysis.value.alternative, self.analysis.value.tested_difference

    @property
    def terms(self) -> Terms:
        return terms_of(self.scenario.value)

    @property
    def arms_differ(self) -> bool:
        return self.scenario.value.outcome.arms_differ

    @property
    def best_arms_tie(self) -> bool:
        return len(self.scenario.value.outcome.best_arms) > 1

    @property
    def beyond_null(self) -> list[float]:
        """Each arm's true gain as the test has it, less that at the edge of the null."""
        outcome, analysis = self.scenario.value.outcome, self.analysis.value
        edge = analysis.tested_difference / outcome.working_unit
        return [gain - edge for gain in outcome.tested_gains(analysis)]

    @property
    def working_arms(self) -> list[int]:
        return self.scenario.value.outcome.effective_arms(self.design.value, self.analysis.value)

    @property
    def is_null(self) -> bool:
        """Whether no arm works, and one only just fails to: the case that alpha is about."""
        if self.design.value.seeks_best:
            return not self.arms_differ
        return not self.working_arms and any(abs(gap) < _ROUNDING for gap in self.beyond_null[1:])

    @property
    def has_alpha_for_each(self) -> bool:
        """Whether alpha is a promise about each of several comparisons, and not about them all."""
        several = self.scenario.value.arms > 2 and not self.design.value.seeks_best
        return several and self.analysis.value.multiplicity == "none"

    @property
    def idle_arms(self) -> list[int]:
        """Those whose rejection is wrong."""
        tested, working = self.design.value.tested_arms(self.scenario.value.arms), self.working_arms
        return [arm for arm in tested if arm not in working]

    @property
    def late_arms(self) -> list[int]:
        return [arm for arm, patients in enumerate(self.design.value.joins or ()) if patients]

    @property
    def arms_with_earlier_controls(self) -> list[int]:
        """Those compared with controls from before they opened, where drift makes that matter."""
        matters = self.analysis.value.controls == "all" and self.scenario.value.drift
        return self.late_arms if matters else []

    @property
    def selects_arms(self) -> bool:
        """Whether `keep` can drop an arm."""
        stopping, experimental = self.design.value.stopping, self.scenario.value.arms - 1
        if stopping is None or not stopping.looks:
            return False
        return any(most is not None and most < experimental for most in listed(stopping.keep))

    @property
    def expects_success(self) -> bool:
        stopping = self.design.value.stopping
        return bool(stopping and stopping.looks and stopping.expected_success)

    @property
    def loses_by_outcome(self) -> bool:
        return depends_on_outcome(self.missingness.value)

    @property
    def fills_in_outcomes(self) -> bool:
        """Whether the analysis counts some missing outcomes as if it knew them."""
        counts = self.analysis.value.missing not in (None, "exclude")
        return counts and loses_outcomes(self.missingness.value)


def in_effect(rates: Rates) -> Rates:
    """To compare settings by: a threshold does nothing where the rates are the same either side."""
    return rates if rates.depends_on_outcome else replace(rates, threshold=None)


def depends_on_outcome(rates: Rates) -> bool:
    return rates[0] != rates[1]


@dataclass(frozen=True)
class Setting:
    """A scenario, with the entries of the other axes that go with its number of arms."""

    scenario: Entry[Scenario]
    part: Slice
    # What designs are compared under: the least missingness, and no imputation if that is listed.
    least_missing: Entry[Rates]
    most_missing: Entry[Rates]
    imputation: Entry[Imputation]

    def places(self, missingness: Entry[Rates] | None = None) -> list[Place]:
        """A place for each design under each analysis."""
        return [
            Place(self.scenario, design, missingness or self.least_missing, self.imputation, one)
            for design in self.part.designs
            for one in self.part.analyses
        ]
