"""With no control: how often the best arm is ahead when the trial ends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from trialbandit.report.findings.chance import average
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.power import scenario_groups, side_by_side
from trialbandit.report.findings.evidence import Evidence, Reading
from trialbandit.report.findings.places import Place, Setting
from trialbandit.report.presenting.measures import Measure
from trialbandit.report.presenting.numbers import Estimate

_LEADER = "leader"


@dataclass(frozen=True)
class Leads(Claim):
    """For each design with no control, the share of trials in which a best arm leads at the last
    look taken: in one scenario, or averaged over several, in falling order."""

    shares: list[Reading]


def leading(evidence: Evidence) -> Iterator[Conclusion]:
    def has_leader(place: Place) -> bool:
        """Cells that earlier engines stored have none."""
        return place.design.value.seeks_best and evidence.of(Measure(_LEADER, 0), place).is_known

    def suits(setting: Setting) -> bool:
        return any(place.arms_differ and has_leader(place) for place in setting.places())

    for group in scenario_groups(evidence, suits):
        shares = [
            Reading(Measure(_LEADER), places, average(_best_leads(evidence, p) for p in places))
            for places in side_by_side(group)
            if has_leader(places[0])
        ]
        yield conclude("power", "info", [Leads(sorted(shares, key=lambda one: -one.value.mean))])


def _best_leads(evidence: Evidence, place: Place) -> Estimate:
    """Arms that tie share a trial's lead, so the binomial error is an upper limit."""
    best = place.scenario.value.outcome.best_arms
    return evidence.share(math.fsum(evidence.of(Measure(_LEADER, arm), place).mean for arm in best))
