"""Each rule's exact allocation probabilities, in plain Python. No code is the engine's."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, product


def probabilities(design, counts, t, n):
    """`counts` has each arm's (s, f). Random indices are integrated out before the floor."""
    K = len(counts)
    prior = design.get("prior", [1, 1])
    priors = prior if isinstance(prior[0], list) else [prior] * K
    ab = tuple(
        (Fraction(str(a)) + s, Fraction(str(b)) + f)
        for (a, b), (s, f) in zip(priors, counts, strict=True)
    )
    floor = min(design.get("min_probability", 0), 1 / K)
    if design["rule"] in ("TTS", "RTS"):
        return _thompson(design, ab, t / (2 * n), floor)
    if design["rule"] in ("FR", "RPW"):
        return _floored(_weights(design, counts), floor)
    # Whichever arms win, the others are raised to the floor and the winners share the rest.
    return [floor + (1 - K * floor) * chance for chance in _index_rule(design, ab, t)]


def _floored(weights, floor):
    chances = [weight / sum(weights) for weight in weights]
    raised = set()
    while low := {k for k, chance in enumerate(chances) if chance < floor - 1e-15}:
        raised |= low
        rest = sum(chance for k, chance in enumerate(chances) if k not in raised)
        scale = (1 - floor * len(raised)) / rest
        chances = [floor if k in raised else chance * scale for k, chance in enumerate(chances)]
    return chances


def _weights(design, counts):
    K = len(counts)
    if design["rule"] == "FR":
        return design.get("ratio", [1] * K)
    initial, added = design.get("initial_balls", 1), design.get("added_balls", 1)
    urn = list(initial) if isinstance(initial, list) else [initial] * K
    for arm, (successes, failures) in enumerate(counts):
        for k in range(K):
            urn[k] += added * (successes if k == arm else failures / (K - 1))
    return urn


def _thompson(design, ab, tuned_power, floor):
    c = tuned_power if design["rule"] == "TTS" else design.get("power", 1)
    best = _p_best(ab)
    if not (D := design.get("posterior_draws")):
        return _floored([p**c for p in best], floor)
    chances = [0.0, 0.0]
    for x in range(D + 1):
        mass = math.comb(D, x) * best[1] ** x * best[0] ** (D - x)
        for k, chance in enumerate(_floored([(1 - x / D) ** c, (x / D) ** c], floor)):
            chances[k] += mass * chance
    return chances


@cache
def _p_best(ab):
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


def _index_rule(design, ab, t):
    rule, K = design["rule"], len(ab)
    sizes = [float(a + b) for a, b in ab]
    if rule in ("GI", "RGI"):
        bases = [_gittins(float(a), float(b), design["discount"]) for a, b in ab]
    else:
        bases = [float(a / (a + b)) for a, b in ab]
    if rule in ("RBI", "RGI"):
        return _exponential_race(bases, [N / (K * K) for N in sizes])
    if rule == "RandUCB":
        chances = [0.0] * K
        for draws in product(_rand_ucb_values(design), repeat=K):
            indices = [
                m + z / math.sqrt(N) for m, N, (z, _) in zip(bases, sizes, draws, strict=True)
            ]
            for k, share in enumerate(_winners(indices)):
                chances[k] += share * math.prod(weight for _, weight in draws)
        return chances
    bonus = 2 * math.log(max(1, t)) if rule == "UCB" else 0
    return _winners([m + math.sqrt(bonus / N) for m, N in zip(bases, sizes, strict=True)])


def _winners(indices):
    top = [math.isclose(index, max(indices), abs_tol=1e-12, rel_tol=0) for index in indices]
    return [is_top / sum(top) for is_top in top]


def _rand_ucb_values(design):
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
