"""What each result in the report's tables means."""

import re
from collections.abc import Iterator

from trialbandit.report.presenting.measures import BEST_LEADS, measures
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.stopping.kinds import kinds_among
from trialbandit.report.presenting.tables import Table
from trialbandit.report.presenting.vocabulary import has_control
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import ArmMetrics, Look, called

_MOST_SCENARIOS = 60


def glossary(study: Study, tables: list[Table]) -> Iterator[tuple[str, str]]:
    """The metrics that the tables show, in the order in which they first do."""
    meanings = _of_decisions(study)
    # Tables speak in each scenario's own terms.
    for scenario in study.scenarios[:_MOST_SCENARIOS]:
        terms = terms_of(scenario)
        for measure in measures(study, 2).values():
            own = measure.in_terms(terms)
            name = own.label(study) if own.arm is None else own.heading
            meanings.setdefault(name, own.wording.meaning)
    for heading in dict.fromkeys(heading for table in tables for heading in table.headings):
        # An arm's name may follow a comma.
        names = [name for name in meanings if f"{heading}, ".startswith(f"{name}, ")]
        if names and meanings[name := max(names, key=len)] != name:
            # The catalog's meanings hold for trials with a control and without.
            first = "the control" if has_control(study) else "the first arm"
            yield name, re.sub("the first( arm)?", first, meanings[name])


def _of_decisions(study: Study) -> dict[str, str]:
    """The catalog's meanings cover every design. These speak only of what this study can do."""
    stoppings = [design.stopping for design in study.designs if design.stopping]
    dropped = {
        "for futility": any(stopping.futility for stopping in stoppings),
        "because others rank above it": any(stopping.keep for stopping in stoppings),
    }
    full = {
        "reaches the cap": any(design.cap for design in study.designs),
        "stops recruiting for expected success": any(s.expected_success for s in stoppings),
    }
    equating = kinds_among(d for d in study.designs if d.stopping and d.stopping.equivalence)
    others = " or, with no control, ".join(kind.equivalent_to for kind in equating)
    of_arms = {
        "dropped": f"is dropped {_either(dropped)}",
        "full": _either(full),
        "equivalent": f"is found equivalent {others}",
        "leader": "is the likeliest to be best at the last look taken, whether or not it wins",
    }
    meanings = {called(ArmMetrics, k).name: f"How often this arm {v}" for k, v in of_arms.items()}
    for key in ("equivalence", "expected_success"):
        meanings[called(Look, key).name] = str(Look.model_fields[key].description).rstrip(".")
    return meanings | {BEST_LEADS.plain_name: BEST_LEADS.meaning}


def _either(reasons: dict[str, bool]) -> str:
    return ", or ".join(reason for reason, applies in reasons.items() if applies)
