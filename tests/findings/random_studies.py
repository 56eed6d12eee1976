"""Small random studies that between them use every setting which findings speak of."""

import random

from tests.findings.variants import make_numeric, with_decisions, with_rarer_analyses
from trialbandit import StudyError, simulate
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

ADAPTIVE = ["TTS", "RTS", "RPW", "DBCD", "ERADE", "CB", "GI", "UCB", "RandUCB", "RBI", "RGI"]
RULES = ["FR"] * 5 + ["PBR"] * 2 + ["UCB", "CB", "FLGI", "DP", *ADAPTIVE]
IMPUTATIONS = ["mean", "mean_after_first", "posterior", "failure", "success", "anchored"]
_MOST_PATIENTS = 2_500_000


class Dice(random.Random):
    def one(self, *options):
        return self.choice(options)

    def chance(self, probability):
        return self.random() < probability


def simulated(seed):
    """The results of the first study from this seed that is valid and quick.

    Every third seed's has a numeric outcome, and every fourth's has further decisions.
    """
    dice, variants = Dice(seed), Dice(f"variants of {seed}")
    while True:
        study = _study(dice)
        with_rarer_analyses(study, variants)
        if seed % 4 == 3:
            with_decisions(study, variants)
        if seed % 3 == 2:
            make_numeric(study, variants)
        try:
            if _fit(study):
                return simulate(study, workers=1)
        except StudyError:
            continue


def _fit(study):
    """Gives it as many of its replications as time allows. False if those are too few."""
    grid = read_study(study, Limits())
    # A search seldom takes more than a part of what is counted for it.
    most = _MOST_PATIENTS * (5 if grid.study.scenarios[0].search else 1)
    if grid.study.outcome.family == "numeric":
        # A numeric outcome takes longer to draw.
        most //= 3
    study["replications"] = min(most * study["replications"] // grid.patients, 3000)
    return study["replications"] >= 400


def _study(dice):
    arms = dice.one(2, 2, 2, 2, 3, 3, 4)
    has_control, has_plan = dice.chance(0.85), dice.chance(0.3)
    margin = 0.1 if has_control and dice.chance(0.12) else 0
    study = {
        "scenarios": _scenarios(dice, arms, margin, has_plan),
        "designs": _designs(dice, arms, has_control),
        "missingness": _missingness(dice, arms),
        "analysis": _analyses(dice, margin, arms),
        "replications": 1000,
        "seed": dice.randrange(10**6),
    }
    if study["missingness"] != [0] and dice.chance(0.5):
        methods = dice.sample(IMPUTATIONS, dice.one(1, 1, 2))
        study["imputation"] = dice.one(
            ["none", *methods], ["none", "mean"], [*methods, "none"], methods
        )
    if has_plan:
        study["plan"] = dice.one({}, {}, {"missingness": _rates(dice, arms)})
    if dice.chance(0.15):
        study["arm_names"] = ["usual care", "low dose", "mid dose", "high dose"][:arms]
    return study


def _scenarios(dice, arms, margin, has_plan):
    outcomes = dice.one(["success"], ["success"], ["failure"], ["success", "failure"])
    n = dice.one(16, 30, 40, 60, 90)
    search = {"power": dice.one(0.8, 0.9), "max": dice.one(30, 100, 200)}
    sizes = dice.one(n, n, n, n, search, search if has_plan else [n // 2, n, n + 20])
    names = dice.one([None], [None], ["hoped for", "feared", "dull", None], ["same"])
    scenarios = []
    for position in range(dice.one(1, 2, 2, 3, 4, 5)):
        is_sought = sizes is search and (position == 0 or (not has_plan and dice.chance(0.8)))
        own_arms = arms if has_plan or dice.chance(0.92) else dice.one(2, 3)
        success = _success(dice, own_arms, margin, is_sought)
        outcome = dice.choice(outcomes)
        scenario = {outcome: [p if outcome == "success" else round(1 - p, 2) for p in success]}
        if position == 0 or not has_plan:
            scenario["n"] = n if sizes is search and not is_sought else sizes
        if name := dice.choice(names):
            scenario["name"] = name
        if dice.chance(0.15):
            scenario["drift"] = dice.one(round(0.95 - max(success), 2), -0.05)
        if dice.chance(0.08):
            scenario["delay"] = 5
        scenarios.append(scenario)
    return scenarios


def _success(dice, arms, margin, must_work):
    base = dice.one(0.1, 0.2, 0.3, 0.5, 0.6)
    better, worse = base + (0.35 if must_work else dice.one(0.15, 0.3, 0.35)), base - 0.05
    works = [[better] + [base] * 2, [better, base + 0.1, worse]]
    others = [[base - margin] * 3] * 3 + [[better] * 3, [worse] * 3, [base] * 3]
    rest = dice.choice(works if must_work else works * 2 + others)[: arms - 1]
    return [round(p, 2) for p in (base, *dice.sample(rest, len(rest)))]


def _designs(dice, arms, has_control):
    designs = []
    for _ in range(dice.one(1, 1, 2, 2, 3, 4, 8)):
        design = {"rule": dice.choice(RULES)}
        if design["rule"] == "FLGI":
            design["block"] = 10
        if design["rule"] == "FR" and dice.chance(0.3):
            design["ratio"] = dice.sample([1, 2, 3, 4], arms)
        if design["rule"] in ADAPTIVE and dice.chance(0.2):
            design |= dice.one({"burn_in": 2}, {"min_probability": 0.1}, {"block": 5})
        if not has_control or dice.chance(0.04):
            design["stopping"] = _for_the_best(dice)
        elif dice.chance(0.35):
            design["stopping"] = _against_control(dice, design["rule"])
        if dice.chance(0.08):
            design["critical_value"] = dice.one(1.5, 2.4)
        if dice.chance(0.15):
            design["label"] = dice.one("ours", "ours", "the old way")
        designs.append(design)
    if designs[0].get("stopping", {}).get("efficacy") and dice.chance(0.3):
        designs.append(designs[0] | {"critical_value": {"sweep": [2.0, 2.05]}})
    return designs


def _looks(dice):
    return dice.one([0.5], [0.3, 0.6], [5], {"every": 10}, {"every": 5, "first": 10})


def _for_the_best(dice):
    stopping = {"looks": _looks(dice), "compare": "best"}
    stopping["efficacy"] = dice.one({"probability": 0.975}, {"probability": 0.995}, {"z": 2.2})
    if dice.chance(0.4):
        stopping["futility"] = {"probability": dice.one(0.01, 0.1)}
    return stopping


def _against_control(dice, rule):
    stopping = {"looks": _looks(dice)}
    spent = [{"spending": "pocock"}, {"spending": "obrien_fleming"}]
    if efficacy := dice.one(*spent, {"z": 1.96}, {"probability": 0.99}, None):
        stopping["efficacy"] = efficacy
    if dice.chance(0.55):
        bound = dice.one({"z": 0}, {"z": 0.5}, {"probability": 0.3}, {"z": 1.9})
        stopping["futility"] = bound | {"binding": dice.chance(0.5)}
    if dice.chance(0.2):
        stopping |= {"shrink": True} if rule in ("FR", "PBR") else {"stop_on": "all"}
    return stopping


def _rates(dice, arms):
    uneven = dice.sample([dice.one(0.3, 0.6)] + [0] * (arms - 1), arms)
    both = {"on_success": 0.1, "on_failure": 0.4}
    return dice.one(0.2, uneven, uneven, {"on_failure": uneven}, {"on_success": uneven}, both)


def _missingness(dice, arms):
    sweep = {"sweep": [dice.one(0, 0, 0.1), 0.3, 0.6]}
    on_last = [0] * (arms - 1) + [sweep]
    swept = [
        sweep | {"arms": dice.one("equal", "control", "experimental")},
        {"sweep": [0, 0.5], "arms": "each" if arms == 2 else "experimental"},
        {dice.one("on_failure", "on_success"): on_last},
        on_last,
    ]
    some = [_rates(dice, arms) for _ in range(2)]
    return dice.one([0], [0], some[:1], some, [0, some[0]], [*some, 0], *([one] for one in swept))


def _analyses(dice, margin, arms):
    def analysis():
        settings = [
            {"test": dice.one("wald", "fisher", "posterior", "stratified")},
            {"alternative": dice.one("less", "two_sided")},
            {"alpha": dice.one(0.05, 0.1)},
            {"missing": dice.one("failure", "success", "worst_case")},
            {"interval": "adjusted"},
            {"estimator": "ipw"},
        ]
        chosen = {"margin": margin} if dice.chance(0.9) else {}
        for setting in settings:
            chosen |= setting if dice.chance(0.15) else {}
        nulls = [{"null_success": [0.2, 0.5]}, {"null_missingness": [0, _rates(dice, arms)]}]
        calibrated = [{"calibrate": True} | more for more in ({}, {}, {}, *nulls)]
        return chosen | dice.choice([{}] * 10 + [{"critical_value": 2.2}, *calibrated])

    first = analysis()
    variant = dice.one({"interval": "adjusted"}, {"calibrate": True}, {"missing": "failure"})
    return dice.one(first, first, first, first, [first, analysis()], [first, first | variant])
