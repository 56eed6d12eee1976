"""The words that go with each kind of outcome."""

import weakref

from trialbandit.report.presenting.outcomes.binary import BinaryTerms
from trialbandit.report.presenting.outcomes.binary_methods import BinaryMethods
from trialbandit.report.presenting.outcomes.methods import Methods
from trialbandit.report.presenting.outcomes.normal import NormalTerms
from trialbandit.report.presenting.outcomes.numeric_methods import NumericMethods
from trialbandit.report.presenting.outcomes.scale import ScaleTerms
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.study import Study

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


# By a study's id, for as long as it lives. Every column and caption asks, and a study may have
# thousands of scenarios.
_OF_STUDIES: dict[int, Terms] = {}


def terms_of_study(study: Study) -> Terms:
    if id(study) not in _OF_STUDIES:
        _OF_STUDIES[id(study)] = terms_of(*study.scenarios)
        weakref.finalize(study, _OF_STUDIES.pop, id(study), None)
    return _OF_STUDIES[id(study)]


def methods_of(study: Study, arms: list[str]) -> Methods:
    each = [terms_of(scenario) for scenario in study.scenarios]
    return METHODS[study.outcome.family](study, terms_of_study(study), each, arms)
