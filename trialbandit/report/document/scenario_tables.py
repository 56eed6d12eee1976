"""Tables of what scenarios assume, where a sentence cannot hold it."""

from trialbandit.report.document.exhibits import Listing
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.vocabulary import arm_name
from trialbandit.study.request.study import Study

_MOST_TABLES, _MOST_VALUES = 6, 30


def chance_tables(study: Study) -> tuple[list[Listing], bool]:
    """Each arm's chance of each outcome, and whether that is for all the scenarios that need it."""
    tables: list[Listing] = []
    is_whole = True
    for scenario in study.scenarios:
        terms = terms_of(scenario)
        if not (chances := terms.chances()):
            continue
        if len(tables) == _MOST_TABLES:
            return tables, False
        if len(chances) > _MOST_VALUES:
            is_whole = False
            continue
        when = ", for the first patient" if scenario.drift else ""
        caption = f"Each arm's chance of each outcome in the scenario '{scenario.name}'{when}."
        arms = [arm_name(study, arm) for arm in range(scenario.arms)]
        rows = [[value, *(f"{p:.1%}" for p in by_arm)] for value, by_arm in chances.items()]
        tables.append(Listing(caption, [terms.titled("Outcome"), *arms], rows, settings=1))
    return tables, is_whole
