"""Small studies that between them use every rule, bound, remedy and search of cbe0fc9.

Two kinds of cell were wrong there, and are in no study: spending bounds with binding futility, and
searches where power rises in steps.
"""

ENGINE, SCHEMA = "2", "0002"

RULES = [
    *("FR", "PBR", "TTS", "RTS", "RPW", "DBCD", "ERADE"),
    *("CB", "GI", "UCB", "RandUCB", "RBI", "RGI", "FLGI", "DP"),
]
MANY_ARM_RULES = [rule for rule in RULES if rule != "DP"]
TWO_ARMS = {"success": [0.3, 0.55], "n": 40}
THREE_ARMS = {"success": [0.3, 0.35, 0.65], "n": 60}
EIGHT_ARMS = {"success": [0.3, 0.32, 0.34, 0.36, 0.38, 0.4, 0.42, 0.64], "n": 64}
DEATHS = {"failure": [0.5, 0.25], "n": 60, "delay": 5}
TIMING = {"delay": 4, "drift": 0.2}
BY_OUTCOME = {"on_success": 0.1, "on_failure": 0.3}
LOOKS = [0.34, 0.67]
SPENT = {"looks": LOOKS, "efficacy": {"spending": "obrien_fleming"}}
WRITTEN = {"looks": LOOKS, "efficacy": {"z": [2.8, 2.3, 2]}}
FUTILE = {"futility": {"z": [0, 0.5, None]}}
BINDING = {"futility": {"z": [0, 0.5, None], "binding": True}}
BEST = {
    "looks": {"every": 15},
    "compare": "best",
    "efficacy": {"probability": 0.95},
    "futility": {"probability": 0.05},
}
BOUNDS = {
    "final test alone": {"looks": LOOKS},
    "one z": {"looks": [10, 25], "efficacy": {"z": 2.2}},
    "z by look": {"looks": [10, 25], "efficacy": {"z": [None, 2.5, 2]}},
    "probability": {"looks": {"every": 8, "first": 12}, "efficacy": {"probability": 0.98}},
    "O'Brien-Fleming": SPENT,
    "Pocock": {"looks": {"every": 5}, "efficacy": {"spending": "pocock"}},
    "futility alone": {"looks": LOOKS} | FUTILE,
    "spending and futility": SPENT | FUTILE,
    "binding": WRITTEN | BINDING,
    "a difference": WRITTEN | {"futility": {"probability": 0.2, "difference": 0.1}},
}
CALIBRATED = {"alpha": 0.1, "calibrate": True}


def _study(scenarios, designs, **rest):
    # Not a whole number of batches.
    return {"scenarios": scenarios, "designs": designs, "replications": 150, "seed": 2022, **rest}


def _with(rules, **settings):
    return [{"rule": rule, **settings} for rule in rules]


def _labelled(rule, stoppings):
    return [{"rule": rule, "label": label, "stopping": s} for label, s in stoppings.items()]


def _search(success, designs, power=0.8, sizes=None, **rest):
    scenario = {"success": success, "n": {"power": power, **(sizes or {})}}
    return _study(scenario, designs, replications=2000, **rest)


STUDIES = {
    "rules": _study(TWO_ARMS, RULES),
    "rules, three arms": _study(THREE_ARMS | TIMING, MANY_ARM_RULES, missingness=[BY_OUTCOME]),
    "parameters": _study(
        TWO_ARMS,
        [
            {"rule": "PBR", "ratio": [1, 2], "repeats": [1, 3], "burn_in": 2},
            {"rule": "DBCD", "target": "Neyman", "gamma": 0},
            {"rule": "DBCD", "target": "urn", "count": "outcomes", "block": 4},
            {"rule": "ERADE", "alpha": 0.2, "count": "outcomes", "min_probability": 0.2},
            {"rule": "FLGI", "block": 5, "discount": 0.9},
            {"rule": "DP", "prior": [[2, 1], [1, 1.5]], "min_probability": 0.1},
        ],
        missingness=[[0.1, 0.4]],
    ),
    "a protected control": _study(
        THREE_ARMS,
        [
            design
            for share in (0.4, "sqrt", "match")
            for design in _with(["RTS", "FLGI"], control_share=share, block=6)
        ],
    ),
    "many-arm Thompson in long blocks": _study(
        [THREE_ARMS, EIGHT_ARMS], {"rule": "RTS", "block": 20}
    ),
    "bounds": _study(TWO_ARMS | TIMING, _labelled("UCB", BOUNDS), missingness=0.2),
    "rules with looks": _study(TWO_ARMS, _with(RULES, stopping=SPENT | FUTILE)),
    "rules with arms that close": _study(
        THREE_ARMS | {"delay": 3},
        _with(MANY_ARM_RULES, stopping=WRITTEN | FUTILE | {"stop_on": "all"}, burn_in=2),
        missingness=0.1,
    ),
    "shrink": _study(
        [THREE_ARMS | TIMING, EIGHT_ARMS],
        _with(["FR", "PBR"], stopping=SPENT | FUTILE | {"shrink": True}),
    ),
    "best": _study([TWO_ARMS, THREE_ARMS | TIMING], _with(["FR", "RTS"], stopping=BEST, block=60)),
    "two-sided looks": _study(
        DEATHS, {"rule": "TTS", "stopping": SPENT}, analysis={"alternative": "two_sided"}
    ),
    "rescaled bounds": _study(
        TWO_ARMS, {"rule": "FR", "stopping": SPENT}, analysis={"critical_value": 1.7}
    ),
    **{
        f"{test} with looks": _study(
            THREE_ARMS | TIMING,
            {"rule": "RPW", "stopping": WRITTEN | FUTILE},
            missingness=0.2,
            analysis={"test": test},
        )
        for test in ["wald", "fisher", "posterior", "stratified"]
    },
    "calibrated looks": _study(
        [TWO_ARMS, THREE_ARMS],
        _labelled("RBI", {"spent": SPENT | FUTILE, "binding": WRITTEN | BINDING, "best": BEST}),
        analysis=CALIBRATED | {"null_success": [0.3, 0.5]},
    ),
    "calibrated over periods": _study(
        TWO_ARMS | TIMING, "TTS", analysis=CALIBRATED | {"test": "stratified", "periods": 4}
    ),
    **{
        f"{test} with a margin": _study(
            DEATHS,
            ["PBR", {"rule": "UCB", "stopping": WRITTEN | FUTILE}],
            analysis=CALIBRATED | {"test": test, "margin": 0.1},
        )
        for test in ["score", "wald", "posterior"]
    },
    "anchored imputation": _study(
        TWO_ARMS,
        ["TTS", "GI"],
        missingness=[[0.2, 0.5]],
        imputation=["anchored", {"method": "anchored", "after": 4, "replace": False}],
    ),
    **{
        f"missing as {missing}": _study(
            TWO_ARMS, "UCB", missingness=[BY_OUTCOME], analysis={"missing": missing}
        )
        for missing in ["failure", "success", "worst_case"]
    },
    **{
        f"{estimator}, {interval}": _study(
            TWO_ARMS,
            ["PBR", *_with(["RTS", "RBI"], min_probability=0.1)],
            missingness=0.2,
            analysis={"estimator": estimator, "interval": interval},
        )
        for estimator, interval in [
            ("ipw", "wald"),
            ("ipw", "adjusted"),
            ("proportion", "adjusted"),
        ]
    },
    "a search": _search([0.3, 0.5], ["FR", "PBR", "UCB"], missingness=0.1),
    "a search in steps of ten": _search([0.2, 0.3, 0.45], "FR", 0.9, {"min": 30, "step": 10}),
    "a search with looks": _search([0.3, 0.5], {"rule": "FR", "stopping": SPENT | FUTILE}),
    "a search with a margin": _search([0.7, 0.7], "FR", analysis={"margin": 0.15}),
    "a search with an exact test": _search([0.3, 0.55], "FR", analysis={"test": "fisher"}),
    "a calibrated search": _search([0.3, 0.5], "RPW", analysis=CALIBRATED),
    "a search that falls short": _search([0.3, 0.4], "FR", 0.9, {"max": 100}),
}

# Saved by `trialbandit run --out`.
SAVED = _search(
    [0.3, 0.55],
    ["PBR", {"rule": "DBCD", "stopping": SPENT | FUTILE}],
    missingness=0.1,
    imputation="anchored",
    arm_names=["usual care", "new drug"],
    name="Saved by a release",
)

# The jobs in the recorded database, by their idempotency keys.
FINISHED = {
    # It has no seed and many settings, which its key must still match.
    "finished": {
        "name": "Ärzte <b>& Co</b>",
        "scenarios": DEATHS,
        "designs": [
            {"rule": "PBR", "ratio": [1, 2], "stopping": SPENT | FUTILE | {"shrink": True}},
            {"rule": "ERADE", "label": "=E", "burn_in": 3, "min_probability": 0.1},
        ],
        "missingness": 0.2,
        "imputation": {"method": "anchored", "after": 3},
        "analysis": CALIBRATED | {"margin": 0.05, "missing": "failure", "estimator": "ipw"},
        "arm_names": ["usual care", "new drug"],
        "replications": 150,
    },
    "three arms": _study(THREE_ARMS, {"rule": "RTS", "control_share": "sqrt", "stopping": SPENT}),
    # A new job would get other numbers or labels than these three, which must keep theirs.
    "binding": _study(TWO_ARMS, {"rule": "FR", "stopping": SPENT | BINDING}),
    "misled search": _study(
        {"failure": [0.005, 0.005], "n": {"power": 0.8}},
        "PBR",
        analysis={"margin": 0.05},
        replications=10_000,
        seed=1,
    ),
    "labels that collide": _study(
        TWO_ARMS,
        [
            {"rule": "FR", "label": "A"},
            {"rule": "UCB", "label": "A"},
            {"rule": "CB", "label": "A #1"},
            {"rule": "FR", "stopping": SPENT},
            {"rule": "FR", "stopping": WRITTEN},
        ],
    ),
}
CANCELLED = {
    "cancelled": _study([TWO_ARMS | {"n": [10, 100_000]}], "UCB", replications=200_000),
    "too costly": _study(
        {"success": [0.1] * 7 + [0.9], "n": [4000, 100_000]},
        {"rule": "RTS", "power": 0.0001},
        replications=1,
    ),
}
HALF_DONE = {
    "search": _search([0.3, 0.5], "FR"),
    "calibrated looks": _study(
        TWO_ARMS, _with(["FR", "UCB"], stopping=SPENT | FUTILE), analysis=CALIBRATED
    ),
}
QUEUED = {"queued": _study(THREE_ARMS, {"rule": "FLGI", "block": 5, "stopping": BEST})}

TRACES = [
    {"scenario": scenario, "design": design, "missingness": 0.3, "seed": 2022, **rest}
    for scenario, design, rest in [
        (DEATHS, {"rule": "DBCD", "stopping": SPENT | FUTILE}, {"imputation": "anchored"}),
        (THREE_ARMS, {"rule": "RTS", "stopping": BEST}, {}),
        (EIGHT_ARMS, {"rule": "PBR", "stopping": WRITTEN | FUTILE | {"shrink": True}}, {}),
        (
            THREE_ARMS | TIMING,
            {"rule": "FLGI", "block": 4, "stopping": BOUNDS["a difference"] | {"stop_on": "all"}},
            {"analysis": {"test": "posterior", "critical_value": 1.5}},
        ),
        (TWO_ARMS, "DP", {}),
    ]
]
