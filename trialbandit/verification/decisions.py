"""What other programs give for bounds that are worked out, and for the trials that use them."""

from trialbandit.verification.cases import case, counts, estimates, exact

_RPACT, _RPACT_TRIALS = "rpact 3.3.4", 40_000
_OBRIEN_FLEMING = {"spending": "obrien_fleming"}
_DIGITS_GIVEN = 1e-5

DECISION_CASES = [
    # These two are from getDesignGroupSequential and getSimulationRates.
    case(
        _RPACT,
        "binding futility lowers a spent bound",
        {"success": [0.3, 0.4], "n": 400},
        {
            "rule": "FR",
            "burn_in": 200,
            "stopping": {
                "looks": [200],
                "efficacy": _OBRIEN_FLEMING,
                "futility": {"z": [1, None], "binding": True},
            },
        },
        exact({"looks.*.efficacy_z": [2.962588, 1.861861]}, _DIGITS_GIVEN),
        counts(
            _RPACT_TRIALS,
            {
                "metrics.rejection": 20939,
                "looks.*.efficacy": [2772, 18167],
                "looks.*.futility": [12070],
            },
        ),
        estimates({"metrics.sample_size.mean": (325.79, 0.483)}),
    ),
    case(
        _RPACT,
        "Hwang-Shih-DeCani alpha and beta spending",
        {"success": [0.3, 0.4], "n": 1000},
        {
            "rule": "FR",
            "burn_in": 500,
            "stopping": {
                "looks": [300, 600],
                "efficacy": {"spending": "hwang_shih_decani", "gamma": -4},
                "futility": {"spending": "hwang_shih_decani", "gamma": -2, "power": 0.9},
            },
        },
        exact(
            {
                "looks.*.efficacy_z": [3.0667, 2.65498, 1.992118],
                "looks.*.futility_z": [-0.4009787, 0.6969769],
            },
            _DIGITS_GIVEN,
        ),
        counts(
            _RPACT_TRIALS,
            {
                "metrics.rejection": 35884,
                "looks.*.efficacy": [4299, 14725, 16860],
                "looks.*.futility": [486, 1051],
            },
        ),
        estimates({"metrics.sample_size.mean": (758.5025, 1.26)}),
    ),
    # The level is from pmvnorm, and the futility bound from getConditionalPower.
    case(
        f"mvtnorm and {_RPACT}",
        "Dunnett's level, spent, with conditional power",
        {"success": [0.4, 0.4, 0.4, 0.5], "n": 400},
        {
            "rule": "PBR",
            "stopping": {
                "looks": [0.5],
                "efficacy": _OBRIEN_FLEMING,
                "futility": {"conditional_power": 0.2, "power": 0.9},
            },
        },
        exact(
            {"looks.*.efficacy_z": [3.491236, 2.352256], "looks.*.futility_z": [-0.08451884]},
            _DIGITS_GIVEN,
        ),
        analysis={"multiplicity": "dunnett"},
        replications=100,
    ),
    # From approximatePredictiveProbability.
    case(
        "Berry Consultants",
        "predictive futility",
        {"failure": [0.35, 0.23], "n": 440, "delay": 50},
        {
            "rule": "PBR",
            "repeats": [1],
            "stopping": {"looks": [100, 200, 300], "futility": {"predictive": 0.1}},
        },
        exact({"looks.*.futility_z": [-0.1921705, 0.3749189, 0.8954944]}, _DIGITS_GIVEN),
        analysis={"test": "posterior"},
        replications=100,
    ),
]
