"""The words that go with each kind of outcome."""

from trialbandit.report.presenting.outcomes.binary import BinaryTerms
from trialbandit.report.presenting.outcomes.binary_methods import BinaryMethods
from trialbandit.report.presenting.outcomes.methods import Methods
from trialbandit.report.presenting.outcomes.normal import NormalTerms
from trialbandit.report.presenting.outcomes.numeric_methods import NumericMethods
from trialbandit.report.presenting.outcomes.scale import ScaleTerms
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.study.request.scenario import ScenarioSeries

# By an outcome's `kind`, and by its `family`.
TERMS: dict[str, type[Terms]] = {"binary": BinaryTerms, "normal": NormalTerms, "scale": ScaleTerms}
METHODS: dict[str, type[Methods]] = {"binary": BinaryMethods, "numeric": NumericMethods}


def terms_of(*scenarios: ScenarioSeries) -> Terms:
    """Scenarios of several kinds get the words of the nearest class that those kinds share."""
    first, *others = {TERMS[scenario.outcome.kind] for scenario in scenarios}
    shared: type[Terms] = next(
        base for base in first.__mro__ if all(issubclass(other, base) for other in others)
    )
    return shared(scenarios)
