"""Which arms have the largest index, exactly. Random indices are integrated out."""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import combinations, product


def winners(trial, ab, t, to_come):
    """Each set of arms that can tie for the lead, with its chance. `ab` has the arms that run."""
    rule, design = trial.rule, trial.design
    if len(ab) == 1:
        return [(tuple(ab), 1)]
    if rule == "DP":
        Q = _worth(*map(float, (*ab[0], *ab[1])), to_come, design.get("min_probability", 0))
        return [(_leaders(dict(enumerate(Q)), 1e-13 * sum(Q)), 1)]
    if rule == "FLGI":
        return _imagined_block(tuple(ab.items()), trial.block, design["discount"]).items()
    N = {k: float(a + b) for k, (a, b) in ab.items()}
    if rule in ("GI", "RGI"):
        bases = {k: _gittins(float(a), float(b), design["discount"]) for k, (a, b) in ab.items()}
    else:
        bases = {k: float(a / (a + b)) for k, (a, b) in ab.items()}
    if rule in ("RBI", "RGI"):
        race = _exponential_race([*bases.values()], [N[k] / trial.K**2 for k in ab])
        return [((k,), chance) for k, chance in zip(ab, race, strict=True)]
    if rule == "RandUCB":
        chances = Counter()
        for draws in product(rand_ucb_values(design), repeat=len(ab)):
            Z, weights = zip(*draws, strict=True)
            indices = {k: bases[k] + z / math.sqrt(N[k]) for k, z in zip(ab, Z, strict=True)}
            chances[_leaders(indices)] += math.prod(weights)
        return chances.items()
    bonus = {"UCB": 2 * math.log(max(1, t)), "CB": 0, "GI": 0}[rule]
    return [(_leaders({k: bases[k] + math.sqrt(bonus / N[k]) for k in ab}), 1)]


def _leaders(indices, within=1e-12):
    top = max(indices.values())
    return tuple(k for k, index in indices.items() if index >= top - within)


@cache
def _imagined_block(start, block, discount):
    """Runs GI over every course that the block can take, and averages over its patients."""
    courses, chances = {start: 1.0}, Counter()
    for _ in range(block):
        following = defaultdict(float)
        for course, mass in courses.items():
            ab = dict(course)
            top = _leaders({k: _gittins(float(a), float(b), discount) for k, (a, b) in course})
            chances[top] += mass / block
            for k in top:
                a, b = ab[k]
                for after, weight in (((a + 1, b), a), ((a, b + 1), b)):
                    following[*(ab | {k: after}).items()] += mass / len(top) * weight / (a + b)
        courses = following
    return chances


@cache
def _worth(a0, b0, a1, b1, to_come, floor):
    """Each arm's Q, with so many outcomes still to come."""
    if not to_come:
        return 0, 0

    def V(*state):
        Q = _worth(*state, to_come - 1, floor)
        return (1 - floor) * max(Q) + floor * min(Q)

    mu0, mu1 = a0 / (a0 + b0), a1 / (a1 + b1)
    return (
        mu0 + mu0 * V(a0 + 1, b0, a1, b1) + (1 - mu0) * V(a0, b0 + 1, a1, b1),
        mu1 + mu1 * V(a0, b0, a1 + 1, b1) + (1 - mu1) * V(a0, b0, a1, b1 + 1),
    )


def rand_ucb_values(design):
    points, sigma = design.get("points", 20), design.get("sigma", 0.125)
    lower, upper = design.get("lower", 0), design.get("upper", 1)
    values = [lower + (upper - lower) * j / (points - 1) for j in range(points)]
    density = [math.exp(-(((z - lower) / sigma) ** 2) / 2) / sigma / math.tau**0.5 for z in values]
    weights = [*density[:-1], 1e-6]
    return [(z, weight / sum(weights)) for z, weight in zip(values, weights, strict=True)]


def _exponential_race(bases, rates):
    """P(k has the largest base + Exponential(rate)), by inclusion and exclusion."""
    K, chances = len(bases), []
    for k in range(K):
        others, total = [j for j in range(K) if j != k], 0
        for size in range(K):
            for beaten_by in combinations(others, size):
                group = (k, *beaten_by)
                all_above = math.exp(-sum(rates[j] * (max(bases) - bases[j]) for j in group))
                total += (-1) ** size * all_above * rates[k] / sum(rates[j] for j in group)
        chances.append(total)
    return chances


@cache
def _gittins(a, b, discount):
    depth = math.ceil(14 / (1 - discount))
    low, high = 0.0, 1.0
    for _ in range(26):
        reward = (low + high) / 2
        retiring = reward / (1 - discount)
        value = [retiring] * (depth + 1)
        for m in range(depth - 1, -1, -1):
            means = [(a + s) / (a + b + m) for s in range(m + 1)]
            playing = [
                p + discount * (p * value[s + 1] + (1 - p) * value[s]) for s, p in enumerate(means)
            ]
            value = [max(retiring, worth) for worth in playing]
        low, high = (reward, high) if playing[0] > retiring else (low, reward)
    return low
