"""The oracle's next patient: the burn-in, replacements, the control's share and the floor."""

import math
from collections import Counter
from functools import lru_cache

from tests.support.oracle_rules import weight_draws
from tests.support.oracle_state import with_entry


def allocations(trial, path, t, block_start):
    """Each arm that place t may go to, its chance, the π that `ipw` uses, and the path then."""
    arms = tuple(range(trial.K)) if trial.shrinks else path.verdict.open
    if t < trial.burn_in:
        return _burn_in(path, arms)
    if trial.rule == "PBR":
        return _permuted_block(trial, path, arms)
    if owed := [k for k in arms if path.arms[k].owed]:
        return _replacement(path, owed)
    told = tuple(arm.told for arm in path.arms)
    counts = trial.rule in ("DBCD", "ERADE") or "weighting" in trial.design
    patients = patients_before(path, t - block_start) if counts else None
    chances = _by_rule(trial, arms, told, patients, path.urn, block_start)
    return [(k, chance, pi, path) for (k, pi), chance in chances.items()]


def patients_before(path, latest):
    """Each arm's patients, but for the latest few of the trial."""
    waiting = [patient.arm for patient in path.waiting[: len(path.waiting) - latest]]
    return tuple(arm.patients + waiting.count(k) for k, arm in enumerate(path.arms))


def _burn_in(path, arms):
    places = path.burn_in_places
    fewest = [k for k in arms if places[k] == min(places[j] for j in arms)]
    for k in fewest:
        after = path._replace(burn_in_places=with_entry(places, k, places[k] + 1))
        yield k, 1 / len(fewest), 1 / len(arms), after


def _permuted_block(trial, path, arms):
    def among_arms(values):
        return tuple(value * (k in arms) for k, value in enumerate(values))

    ratio, left = among_arms(trial.design.get("ratio", [1] * trial.K)), among_arms(path.places_left)
    fresh = [tuple(r * places for places in ratio) for r in trial.design.get("repeats", [2])]
    blocks = [left] if any(left) else fresh
    for block in blocks:
        for k in arms:
            after = path._replace(places_left=with_entry(block, k, block[k] - 1))
            yield k, block[k] / sum(block) / len(blocks), ratio[k] / sum(ratio), after


def _replacement(path, owed):
    for k in owed:
        paid = path.arms[k]._replace(owed=path.arms[k].owed - 1)
        yield k, 1 / len(owed), 1 / len(owed), path._replace(arms=with_entry(path.arms, k, paid))


@lru_cache(maxsize=10_000)
def _by_rule(trial, arms, told, patients, urn, t):
    """The chance of each arm together with its probability, given the rule's random draws."""
    chances, weighted = Counter(), trial.analysis["estimator"] == "ipw"
    for weights, mass in weight_draws(trial, arms, told, patients, urn, t):
        for k, pi in probabilities(trial, weights).items():
            if pi > 0:
                chances[k, pi if weighted else None] += mass * pi
    return chances


def probabilities(trial, weights):
    share, floor = trial.design.get("control_share"), trial.design.get("min_probability", 0)
    if share is None:
        return _floored(weights, 1, floor)
    experimental = {k: weight for k, weight in weights.items() if k}
    if share == "match":
        return _floored({0: max(experimental.values())} | experimental, 1, floor)
    if share == "sqrt":
        share = 1 / (1 + math.sqrt(len(experimental)))
    return {0: share} | _floored(experimental, 1 - share, floor)


def _floored(weights, total, floor):
    """Shares out `total`. Arms below the floor are raised to it, until none is."""
    if not any(weights.values()):
        weights = dict.fromkeys(weights, 1)
    chances = {k: total * weight / sum(weights.values()) for k, weight in weights.items()}
    if low := {k: floor for k, chance in chances.items() if chance < floor - 1e-15}:
        rest = {k: weight for k, weight in weights.items() if k not in low}
        return low | _floored(rest, total - floor * len(low), floor)
    return chances
