"""What the looks decided in each replication, and when its arms recruited, as tallies."""

import numpy as np

from trialbandit.engine.trial.outcome_model import Spells, Verdicts
from trialbandit.engine.trial.state import DROPPED, EQUIVALENT, NEVER, REJECTED
from trialbandit.engine.trial.tally import Histogram, Moments, Tally
from trialbandit.study.request.trial import Trial

# A trial's ending is tallied as this times its last look's number, plus how it ended.
ENDINGS = ("neither", "efficacy", "futility")
# Leaders' statistics tie within this, which is what the error in their P(best) comes to.
_TIED_LEAD = 2e-6


def tally_decisions(tally: Tally, trial: Trial, verdicts: Verdicts) -> None:
    """A histogram named for a look's metric has that look's number from 1, or 0 for none."""
    design, status = trial.design, verdicts.status
    assert design.stopping is not None
    tested = design.tested_arms(trial.outcome.arms)
    for k in tested:
        tally.moments[f"{k}.dropped"] = Moments.of_flags(status[k] == DROPPED)
        tally.moments[f"{k}.selected"] = Moments.of_reals(verdicts.selected[k])
    rejects = (status == REJECTED).any(axis=0)
    futile = (status[tested.start :] == DROPPED).all(axis=0)
    tally.moments["futility"] = Moments.of_flags(futile)
    how = rejects * ENDINGS.index("efficacy") + futile * ENDINGS.index("futility")
    tally.histograms["endings"] = Histogram.of(len(ENDINGS) * (verdicts.looks_taken - 1) + how)
    if design.stopping.equivalence:
        equivalent = status == EQUIVALENT
        tally.moments |= {f"{k}.equivalent": Moments.of_flags(equivalent[k]) for k in tested}
        found = equivalent.any(axis=0)
        tally.moments["equivalence"] = Moments.of_flags(found)
        tally.histograms["looks.equivalence"] = Histogram.of(
            verdicts.looks_taken * (found & ~rejects)
        )
    if design.stopping_kind.has_leader:
        _tally_leaders(tally, verdicts)
    if verdicts.spells:
        _tally_spells(tally, trial, verdicts.spells)


def _tally_leaders(tally: Tally, verdicts: Verdicts) -> None:
    """If no statistic is defined, the arms that are left all tie."""
    left = verdicts.status != DROPPED
    statistics = np.where(left, verdicts.last_statistics, -np.inf)
    leads = left & (statistics >= statistics.max(axis=0) - _TIED_LEAD)
    for k, shares in enumerate(leads / leads.sum(axis=0)):
        tally.moments[f"{k}.leader"] = Moments.of_reals(shares)


def _tally_spells(tally: Tally, trial: Trial, spells: Spells) -> None:
    """A histogram of sizes has each size plus 1, and 0 for an arm that never opened."""
    for k in range(1, trial.outcome.arms):
        opened = spells.opens_at[k] != NEVER
        for name, sizes in (("opens_at", spells.opens_at[k]), ("stops_at", spells.stops_at[k])):
            tally.moments[f"{k}.{name}"] = Moments.of_counts(sizes[opened])
            tally.histograms[f"{k}.{name}"] = Histogram.of(np.where(opened, sizes + 1, 0))
        if trial.design.fills_arms:
            tally.moments[f"{k}.full"] = Moments.of_flags(spells.filled[k] != 0)
    if trial.design.stopping and trial.design.stopping.expected_success:
        # A look counts once in a trial, however many arms pass there.
        looks = np.sort(spells.expected_at, axis=0)
        is_new = np.diff(looks, axis=0, prepend=-1) != 0
        tally.histograms["looks.expected_success"] = Histogram.of(looks[is_new])
