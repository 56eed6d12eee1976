"""The oracle's looks: when they are taken, and what is decided at each."""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from tests.support.oracle_bounds import bounds, quantile
from tests.support.oracle_rules import p_best
from tests.support.reference import one_sided_statistic, stratified_statistic

TIE = 1e-9


class Look(NamedTuple):
    number: int
    followed: int
    efficacy_z: float | None
    futility_z: float | None


def schedule(trial):
    """A design without `stopping` has the final look alone."""
    n, looks = trial.n, trial.stopping.get("looks", [])
    if isinstance(looks, dict):
        looks = range(looks.get("first", looks["every"]), n, looks["every"])
    followed = [
        m if m >= 1 else math.floor(Fraction(str(m)) * n + Fraction(1, 2)) for m in looks
    ] + [n]
    efficacy, futility = bounds(trial, tuple(m / n for m in followed))
    return [Look(j, *look) for j, look in enumerate(zip(followed, efficacy, futility, strict=True))]


def decide(trial, look, analysed, verdict):
    """The verdict after a look that sees each arm's analysed outcomes."""
    if trial.seeks_best:
        judged = for_the_best(look, partial(_z_of_best, trial, analysed), verdict.open)
    else:
        judged = against_the_control(trial, look, partial(statistic, trial, analysed), verdict.open)
    return after_look(trial, look, verdict, *judged)


def after_look(trial, look, verdict, winners, losers):
    still_open = tuple(k for k in verdict.open if k not in winners and k not in losers)
    ends = winners and trial.stopping.get("stop_on", "first") == "first"
    selected = frozenset(k for k, z in winners.items() if z >= max(winners.values()) - TIE)
    return verdict._replace(
        open=still_open,
        rejected=verdict.rejected.union(winners),
        dropped=verdict.dropped.union(losers),
        selected=verdict.selected or selected,
        ended_at=look.number if ends or still_open == (0,) or look.followed == trial.n else None,
    )


def _above(z, bound, tie=TIE):
    return bound is not None and z > bound + tie


def _at_or_below(z, bound):
    return bound is not None and z <= bound + TIE


def against_the_control(trial, look, statistic_of, open_arms):
    """The arms that reject, with their statistics, and those that are dropped."""
    shift = trial.tested
    futile_shift = trial.stopping.get("futility", {}).get("difference", shift)
    # At an exact tie Fisher's test rejects and the others do not.
    tie = -TIE if trial.analysis["test"] == "fisher" else TIE
    winners, losers = {}, set()
    for k in open_arms[1:]:
        if _above(z := statistic_of(k, shift), look.efficacy_z, tie):
            winners[k] = z
        elif _at_or_below(statistic_of(k, futile_shift), look.futility_z):
            losers.add(k)
    return winners, losers


def _z_of_best(trial, analysed, arms):
    posteriors = [zip(trial.priors[k], _counts(analysed[k]), strict=True) for k in arms]
    chances = p_best(tuple(tuple(map(sum, pairs)) for pairs in posteriors))
    return dict(zip(arms, map(quantile, chances), strict=True))


def for_the_best(look, statistics_of, open_arms):
    left = list(open_arms)
    while len(left) > 1:
        z = statistics_of(left)
        leaders = [k for k in left if z[k] >= max(z.values()) - TIE]
        kept = [k for k in left if k in leaders or not _at_or_below(z[k], look.futility_z)]
        if kept == left:
            return {k: z[k] for k in left if _above(z[k], look.efficacy_z)}, {*open_arms} - {*left}
        left = kept
    return {left[0]: math.inf}, {*open_arms} - {*left}


def statistic(trial, analysed, k, shift):
    """Arm k's against the control, or NaN."""
    test, alternative = trial.analysis["test"], trial.analysis["alternative"]

    def one_sided(i, j):
        if test != "stratified":
            priors = trial.priors[i], trial.priors[j]
            return one_sided_statistic(
                test, _counts(analysed[i]), _counts(analysed[j]), priors, shift
            )
        return stratified_statistic(
            [_counts([o for o in analysed[arm] if o.period == period]) for arm in (i, j)]
            for period in {outcome.period for outcome in analysed[i]}
        )

    orders = {"greater": [(k, 0)], "less": [(0, k)], "two_sided": [(k, 0), (0, k)]}[alternative]
    return max(one_sided(*order) for order in orders)


def _counts(outcomes):
    successes = sum(outcome.y for outcome in outcomes)
    return successes, len(outcomes) - successes
