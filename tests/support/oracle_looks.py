"""The oracle's looks: when they are taken, and what is decided at each, whatever the outcome."""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from tests.support.oracle_arms import filled, stopped
from tests.support.oracle_bounds import bounds, expected_success
from tests.support.oracle_state import patients_in, per_look

TIE = 1e-9


class Look(NamedTuple):
    number: int
    followed: int
    efficacy_z: float | None
    futility_z: float | None
    expected_success_z: float | None
    equivalence: float | None
    keep: int | None


@lru_cache(maxsize=1)
def schedule(trial):
    """A design without `stopping` has the final look alone."""
    n, stopping, looks = trial.n, trial.stopping, trial.stopping.get("looks", [])
    if isinstance(looks, dict):
        looks = range(looks.get("first", looks["every"]), n, looks["every"])
    followed = [patients_in(m, n) for m in looks] + [n]
    columns = (
        *bounds(trial, tuple(m / n for m in followed)),
        expected_success(trial, followed),
        per_look(stopping.get("equivalence", {}).get("probability"), len(followed)),
        [*per_look(stopping.get("keep"), len(followed))[:-1], None],
    )
    return [Look(j, *look) for j, look in enumerate(zip(followed, *columns, strict=True))]


def decide(trial, look, evidence, verdict):
    """The verdicts that the look can leave, each with its chance. Only a tie leaves several."""
    size = min(look.followed + trial.delay, trial.n)
    judge = _for_the_best if trial.seeks_best else _against_the_control
    found, z = judge(trial, look, evidence, verdict)
    winners = {k: z[k] for k in found["reject"]}
    decided = set().union(*found.values())
    verdict = filled(verdict, found["full"], size)
    verdict = stopped(verdict, decided, size)._replace(
        full=verdict.full - (decided - found["full"]),
        rejected=verdict.rejected.union(winners),
        dropped=verdict.dropped | found["drop"],
        equivalent=verdict.equivalent | found["equivalent"],
        expected=verdict.expected | ({look.number} if found["full"] else set()),
        selected=verdict.selected or _leaders(winners),
    )
    ends = look.followed == trial.n or (winners and trial.stopping.get("stop_on") != "all")
    outcomes = {}
    choices = _not_kept({k: z[k] for k in verdict.open[1:]}, look.keep) if look.keep else [()]
    for losers in choices:
        after = stopped(verdict, losers, size)._replace(dropped=verdict.dropped.union(losers))
        if ends or not (after.open[1:] or after.waiting or after.full):
            after = after._replace(
                spans=stopped(after, after.open, size).spans,
                leaders=_leaders(z) if trial.seeks_best else frozenset(),
                ended_at=look.number,
            )
        outcomes[after] = 1 / len(choices)
    return outcomes


def _rank(z):
    """An undefined statistic is below even −∞."""
    return -math.inf if math.isnan(z) else max(z, -1e300)


def _leaders(z):
    return frozenset(k for k in z if _rank(z[k]) >= max(map(_rank, z.values())) - TIE)


def _not_kept(z, keep):
    """Each set of arms that can be dropped, as none of them is ahead of one that stays."""
    return [
        losers
        for losers in combinations(z, max(len(z) - keep, 0))
        if all(_rank(z[k]) <= _rank(z[j]) + TIE for k in losers for j in z if j not in losers)
    ]


def _above(z, bound, tie=TIE):
    return bound is not None and z > bound + tie


def _at_or_below(z, bound):
    return bound is not None and z <= bound + TIE


def _against_the_control(trial, look, evidence, verdict):
    """The arms that get each decision, and the statistics of those that are judged."""
    futile_shift = trial.stopping.get("futility", {}).get("difference", trial.tested)
    d = trial.stopping.get("equivalence", {}).get("difference")
    # At an exact tie Fisher's test rejects and the others do not.
    tie = -TIE if trial.analysis["test"] == "fisher" else TIE
    due = [k for k in verdict.full if verdict.spans[k][1] <= look.followed]
    judged = dict.fromkeys(verdict.open[1:], look) | dict.fromkeys(due, schedule(trial)[-1])
    found, z = defaultdict(set), {k: evidence.statistic(k, trial.tested) for k in judged}
    for k, own in judged.items():
        if _above(z[k], own.efficacy_z, tie):
            found["reject"].add(k)
        elif own.equivalence and evidence.close_to_controls(k, judged, d) > own.equivalence:
            found["equivalent"].add(k)
        elif _above(z[k], own.expected_success_z, tie):
            found["full"].add(k)
        elif _at_or_below(evidence.statistic(k, futile_shift), own.futility_z):
            found["drop"].add(k)
        elif k in due:
            found["closed"].add(k)
    return found, z


def _for_the_best(trial, look, evidence, verdict):
    """The same. The statistics are those of the arms that are left after dropping."""
    left, found = list(verdict.open), defaultdict(set)
    while True:
        z = evidence.z_of_best(left) if left[1:] else {left[0]: math.inf}
        futile = {k for k in left if _at_or_below(z[k], look.futility_z)} - _leaders(z)
        if not futile:
            break
        found["drop"] |= futile
        left = [k for k in left if k not in futile]
    found["reject"] = {k for k in left if not left[1:] or _above(z[k], look.efficacy_z)}
    if look.equivalence and not found["reject"]:
        d = trial.stopping["equivalence"]["difference"]
        found["equivalent"] = set(left if evidence.all_close(left, d) > look.equivalence else ())
    return found, z
