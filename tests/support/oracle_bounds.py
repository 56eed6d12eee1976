"""The oracle's bounds and levels, each solved for from its definition."""

import math
from copy import copy
from functools import cache
from statistics import NormalDist

from scipy.integrate import quad
from scipy.optimize import brentq

from tests.support.oracle_spending import beta_bounds, shares, spent_bounds
from tests.support.oracle_state import per_look

quantile, cdf, pdf = NormalDist().inv_cdf, NormalDist().cdf, NormalDist().pdf


def level(trial):
    alpha, method = trial.analysis["alpha"], trial.analysis["multiplicity"]
    two_sided = trial.analysis["alternative"] == "two_sided"
    if method == "dunnett":
        return cdf(-_dunnett(alpha, _planned_shares(trial), two_sided))
    return alpha / (1 if method == "none" else trial.K - 1) / (2 if two_sided else 1)


def _planned_shares(trial):
    control, *others = trial.design.get("ratio", [1] * trial.K)
    share = trial.design.get("control_share", "match")
    if share == "sqrt":
        share = 1 / (1 + math.sqrt(trial.K - 1))
    return (control if share == "match" else sum(others) * share / (1 - share), *others)


@cache
def _dunnett(alpha, w, two_sided):
    slopes = [math.sqrt(own / (own + w[0])) for own in w[1:]]

    def none_beyond(x, c):
        given = [NormalDist(slope * x, math.sqrt(1 - slope**2)) for slope in slopes]
        return pdf(x) * math.prod(z.cdf(c) - (z.cdf(-c) if two_sided else 0) for z in given)

    def excess(c):
        return 1 - quad(none_beyond, -9, 9, args=(c,), epsabs=1e-13, epsrel=1e-13)[0] - alpha

    return brentq(excess, 0 if two_sided else -4, 7, xtol=1e-12)


def bounds(trial, fractions):
    """For efficacy and for futility, as they are applied."""
    efficacy, futility = _before_any_critical_value(trial, fractions)
    if "critical_value" in trial.analysis:
        efficacy = [z and z * trial.analysis["critical_value"] / efficacy[-1] for z in efficacy]
    return efficacy, futility


def _before_any_critical_value(trial, fractions):
    looks, two_sided = len(fractions), trial.analysis["alternative"] == "two_sided"
    at_the_end = {"z": [None] * (looks - 1) + [quantile(1 - level(trial))]}
    upper = trial.stopping.get("efficacy", at_the_end)
    lower = trial.stopping.get("futility", {"z": None})
    same_statistic = lower.get("difference", trial.tested) == trial.tested
    binds = "spending" in upper and lower.get("binding") and same_statistic
    if "spending" in upper:
        alpha = shares(upper, level(trial), fractions)
        efficacy = spent_bounds(alpha, fractions, two_sided, (None,) * looks)
    else:
        efficacy = _written(upper, looks)
    if "spending" in lower:
        given = {"alpha_shares": alpha} if binds else {"efficacy": tuple(efficacy)}
        beta = shares(lower, 1 - lower["power"], fractions)
        return beta_bounds(beta, lower["power"], fractions, **given)
    if lower.keys() & {"z", "probability"}:
        futility = _written(lower, looks)
    else:
        futility = _predicted(lower, efficacy[-1], fractions)
    if binds:
        efficacy = spent_bounds(alpha, fractions, two_sided, tuple(futility))
    return efficacy, futility


def _written(bound, looks):
    given = bound["z"] if "z" in bound else bound["probability"]
    given = per_look(given, looks)
    return given if "z" in bound else [q and quantile(q) for q in given]


def _predicted(bound, c, fractions):
    def final_statistic(z, t):
        """The motion is at z√t, and goes on for 1 − t with a drift that may be uncertain."""
        drift = NormalDist(z / math.sqrt(t), 1 / math.sqrt(t) if "predictive" in bound else 0)
        if "power" in bound:
            drift = NormalDist(c + quantile(bound["power"]), 0)
        return z * math.sqrt(t) + drift * (1 - t) + NormalDist(0, math.sqrt(1 - t))

    def solved(q, t):
        return brentq(lambda z: 1 - final_statistic(z, t).cdf(c) - q, -50, 50, xtol=1e-12)

    given = bound.get("predictive") or bound["conditional_power"]
    given = given if isinstance(given, list) else [given] * (len(fractions) - 1) + [None]
    return [q and solved(q, t) for q, t in zip(given, fractions, strict=True)]


def expected_success(trial, followed):
    """The patients now allocated are a trial whose end is predicted, as for futility."""
    given = trial.stopping.get("expected_success", {}).get("predictive")
    if given is None:
        return [None] * len(followed)
    unbound = copy(trial)
    unbound.stopping = trial.stopping | {"futility": {"z": None}}
    c = _before_any_critical_value(unbound, tuple(m / trial.n for m in followed))[0][-1]

    def bound(q, m):
        if q is None or m + trial.delay >= trial.n:
            return None
        return _predicted({"predictive": [q]}, c, [m / (m + trial.delay)])[0] if trial.delay else c

    return list(map(bound, per_look(given, len(followed)), followed))
