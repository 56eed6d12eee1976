"""Each rule's exact weights for the open arms, before the control's share and the floor."""

import math
from fractions import Fraction
from functools import cache
from itertools import product

from tests.support.oracle_indices import winners


def weight_draws(trial, arms, told, patients, urn, t):
    """Each set of weights, by arm, that the rule's random draws can give, with its chance.

    `told` has every arm's (s, f), and `patients` its size, when the block starts at patient t.
    """
    design, rule = trial.design, trial.rule
    ab = {
        k: tuple(Fraction(str(x)) + m for x, m in zip(trial.priors[k], told[k], strict=True))
        for k in arms
    }
    if rule == "FR":
        return [({k: design.get("ratio", [1] * trial.K)[k] for k in arms}, 1)]
    if rule == "RPW":
        return [({k: urn[k] for k in arms}, 1)]
    if rule in ("TTS", "RTS"):
        c = t / (2 * trial.n) if rule == "TTS" else design.get("power", 1)
        variances = {k: a * b / ((a + b) ** 2 * (a + b + 1)) for k, (a, b) in ab.items()}
        return [
            (thompson_weights(design, best, c, variances, patients), mass)
            for best, mass in _chances_of_best(design, ab)
        ]
    if rule in ("DBCD", "ERADE"):
        outcomes = design.get("count") == "outcomes"
        counted = {k: sum(told[k]) if outcomes else patients[k] for k in arms}
        return [(_biased_coin(design, ab, counted), 1)]
    if "control_share" in design:
        del ab[0]
    return [
        ({k: (k in top) / len(top) for k in arms}, mass)
        for top, mass in winners(trial, ab, t, to_come=trial.n - sum(map(sum, told)))
    ]


def first_urn(trial):
    if trial.rule != "RPW":
        return ()
    balls = trial.design.get("initial_balls", 1)
    return tuple(balls if isinstance(balls, list) else [balls] * trial.K)


def urn_after(trial, urn, open_arms, arm, told):
    if told is None or arm not in open_arms:
        return urn
    gaining = [k for k in open_arms if (k == arm) == told]
    added = trial.design.get("added_balls", 1) / max(len(gaining), 1)
    return tuple(round(balls + added * (k in gaining), 12) for k, balls in enumerate(urn))


def thompson_weights(design, best, c, variances, patients):
    if design.get("weighting") != "information":
        return {k: P**c for k, P in best.items()}
    return {k: float(P * variances[k] / (patients[k] + 1)) ** (c / 2) for k, P in best.items()}


def _chances_of_best(design, ab):
    best = p_best(tuple(ab.values()))
    if not (D := design.get("posterior_draws")):
        return [(dict(zip(ab, best, strict=True)), 1)]
    return [
        ({0: 1 - x / D, 1: x / D}, math.comb(D, x) * best[1] ** x * best[0] ** (D - x))
        for x in range(D + 1)
    ]


@cache
def p_best(ab):
    """With whole parameters each distribution function is a binomial sum, integrated exactly."""

    def beta(a, b):
        return Fraction(math.factorial(a - 1) * math.factorial(b - 1), math.factorial(a + b - 1))

    assert all(x.denominator == 1 for pair in ab for x in pair)
    ab = [(int(a), int(b)) for a, b in ab]
    found = []
    for k, (a, b) in enumerate(ab):
        others = [[(j, x + y - 1) for j in range(x, x + y)] for x, y in ab[:k] + ab[k + 1 :]]
        total = sum(
            math.prod(math.comb(m, j) for j, m in terms)
            * beta(a + sum(j for j, _ in terms), b + sum(m - j for j, m in terms))
            for terms in product(*others)
        )
        found.append(float(total / beta(a, b)))
    return found


def _biased_coin(design, ab, counted):
    aim = {
        "RSIHR": math.sqrt,
        "Neyman": lambda p: math.sqrt(p * (1 - p)),
        "urn": lambda p: 1 / float(1 - p),
    }[design.get("target", "RSIHR")]
    return steered(design, {k: aim(a / (a + b)) for k, (a, b) in ab.items()}, counted)


def steered(design, aims, counted):
    """A biased coin's weights, for targets in proportion to `aims`."""
    rho = {k: aims[k] / sum(aims.values()) for k in aims}
    x = {k: counted[k] / sum(counted.values()) for k in aims} if any(counted.values()) else rho
    if design["rule"] == "DBCD":
        gamma = design.get("gamma", 2)
        if not all(x.values()):
            return {k: int(x[k] == 0) for k in aims} if gamma else rho
        return {k: rho[k] * (rho[k] / x[k]) ** gamma for k in aims}
    above = {k: design.get("alpha", 0.5) * rho[k] for k in aims if x[k] > rho[k] + 1e-6}
    below = [k for k in aims if x[k] < rho[k] - 1e-6]
    freed = sum(rho[k] - kept for k, kept in above.items())
    return rho | above | {k: rho[k] + freed / len(below) for k in below}
