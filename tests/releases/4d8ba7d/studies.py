"""Small studies that between them use every rule, test, imputation and option of 4d8ba7d."""

ENGINE, SCHEMA = "1", "0001"

RULES = ["FR", "TTS", "RTS", "RPW", "CB", "GI", "UCB", "RandUCB", "RBI", "RGI"]
TESTS = ["score", "wald", "fisher", "posterior"]
TWO_ARMS = {"success": [0.3, 0.55], "n": 40}
THREE_ARMS = {"success": [0.3, 0.5, 0.6], "n": 45}
EIGHT_ARMS = {"success": [0.3, 0.32, 0.34, 0.36, 0.38, 0.4, 0.42, 0.44], "n": 48}
TIMING = {"delay": 4, "drift": 0.2}
CONDUCT = {"burn_in": 3, "block": 5, "min_probability": 0.1}
BY_OUTCOME = {"on_success": 0.1, "on_failure": [0.2, 0.4]}
THOMPSON = ["TTS", "RTS"]


def _study(scenarios, designs, **rest):
    # Not a whole number of batches.
    return {"scenarios": scenarios, "designs": designs, "replications": 150, "seed": 2022, **rest}


def _with(rules, **settings):
    return [{"rule": rule, **settings} for rule in rules]


STUDIES = {
    "rules": _study(["S8", THREE_ARMS], RULES),
    "rules with missing outcomes": _study(
        TWO_ARMS, RULES, missingness=[[0.1, 0.4]], imputation=["none", "mean"]
    ),
    "eight arms": _study(EIGHT_ARMS, ["FR", "RTS", "RPW", "UCB", "RGI"], missingness=0.2),
    "parameters": _study(
        TWO_ARMS,
        [
            {"rule": "FR", "ratio": [1, 2]},
            {"rule": "TTS", "posterior_draws": 200},
            {"rule": "RTS", "power": 0.5, "prior": [0.5, 0.5]},
            {"rule": "RTS", "posterior_draws": 10},
            {"rule": "RPW", "initial_balls": [2, 1], "added_balls": 3},
            {"rule": "CB", "prior": [[3, 7], [1, 1]]},
            {"rule": "GI", "discount": 0.8, "prior": [[2, 1], [1, 1.5]]},
            {"rule": "RGI", "discount": 0.9},
            {"rule": "RandUCB", "points": 5, "lower": -1, "upper": 2, "sigma": 1},
        ],
    ),
    "imputation": _study(
        TWO_ARMS,
        ["RPW", "UCB"],
        missingness=[BY_OUTCOME],
        imputation=[
            *("none", "mean", "mean_after_first", "posterior", "failure", "success"),
            {"method": "mean", "initial": 0.9},
        ],
    ),
    "each option alone": _study(
        TWO_ARMS, [d for key in CONDUCT for d in _with(["TTS", "UCB"], **{key: CONDUCT[key]})]
    ),
    "delay or drift": _study(
        [TWO_ARMS | {key: TIMING[key]} for key in TIMING], ["FR", "RTS", "CB"], missingness=0.2
    ),
    "all options": _study(
        TWO_ARMS | TIMING, _with(RULES, **CONDUCT), missingness=[BY_OUTCOME], imputation="posterior"
    ),
    "all options, three arms": _study(
        THREE_ARMS | TIMING,
        _with([rule for rule in RULES if rule not in THOMPSON], **CONDUCT)
        + _with(THOMPSON, **CONDUCT | {"block": 1}, prior=[[1, 2], [0.5, 0.5], [3, 1]]),
        missingness=[[0.1, 0.2, 0.3]],
        imputation="mean",
    ),
    "many-arm Thompson in blocks": _study([THREE_ARMS, EIGHT_ARMS], _with(THOMPSON, block=8)),
    "edges": _study(
        [{"success": [0, 1], "n": 10}, {"success": [0.5, 0.5], "n": 1}],
        ["FR", "UCB"],
        missingness=[0, [1, 0]],
        seed=2**53 - 1,
    ),
    "many replications": _study(TWO_ARMS, ["FR", "RBI"], replications=40_000),
    "a critical value": _study(TWO_ARMS, "UCB", analysis={"critical_value": 1.5}),
    **{
        f"{test}, {alternative}": _study(
            [TWO_ARMS, THREE_ARMS],
            {"rule": "UCB", "prior": [2, 3]},
            missingness=0.2,
            analysis={"test": test, "alternative": alternative, "alpha": 0.2},
        )
        for test in TESTS
        for alternative in ["greater", "less", "two_sided"]
    },
    **{
        f"{test}, calibrated": _study(
            [TWO_ARMS | TIMING, THREE_ARMS],
            "RBI",
            missingness=0.2,
            analysis={"test": test, "alpha": 0.1, "calibrate": True},
        )
        for test in TESTS
    },
    "calibrated against several nulls": _study(
        [TWO_ARMS, TWO_ARMS | {"success": [0.3, 0.3]}],
        ["FR", "TTS"],
        analysis={"alternative": "two_sided", "calibrate": True, "null_success": [0.2, 0.5, 0.8]},
        replications=500,
    ),
}

# Saved by `trialbandit run --out`.
SAVED = _study(
    [TWO_ARMS | {"name": "hoped for"}],
    ["FR", {"rule": "UCB", "burn_in": 2}],
    missingness=[0, [0, 0.3]],
    analysis={"alpha": 0.1, "calibrate": True},
    name="Saved by a release",
)

# The jobs in the recorded database, by their idempotency keys.
FINISHED = {
    # It has no seed and many settings, which its key must still match.
    "finished": {
        "name": "Ärzte <b>& Co</b>",
        "scenarios": [{"name": "hoped for", "success": [0.3, 0.55], "n": [30, 40], **TIMING}],
        "designs": [{"rule": "FR", "ratio": [1, 2]}, {"rule": "UCB", "label": "=U", **CONDUCT}],
        "missingness": {"sweep": [0, 0.3], "arms": "experimental"},
        "imputation": {"method": "mean", "initial": 0.9},
        "analysis": {"test": "wald", "alpha": 0.1, "calibrate": True, "null_success": [0.3, 0.5]},
        "replications": 150,
    },
    "three arms": _study(THREE_ARMS, "UCB", missingness={"on_failure": 0.2}),
}
CANCELLED = {"cancelled": _study([TWO_ARMS | {"n": [10, 100_000]}], "UCB", replications=200_000)}
HALF_DONE = {
    "half done": _study("S7", ["FR", "UCB"], analysis={"calibrate": True}, replications=700_000)
}
QUEUED = {"queued": _study("S8", "FR")}

TRACES = [
    {
        "scenario": scenario,
        "design": design,
        "missingness": 0.3,
        "imputation": "mean",
        "seed": 2022,
    }
    for scenario, design in [
        (TWO_ARMS | TIMING, {"rule": "TTS", **CONDUCT}),
        (THREE_ARMS, "UCB"),
        (THREE_ARMS, "FR"),
    ]
]
