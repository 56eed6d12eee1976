"""What other programs give for worked-out bounds, late arms, equivalence and selection."""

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
    # The bounds are from approximatePredictiveProbability. The rest are from following every path
    # of the trial with exact beta-binomial predictions, which the tolerances allow for.
    case(
        "Berry Consultants, and enumeration",
        "a Goldilocks trial",
        {"failure": [0.35, 0.23], "n": 440, "delay": 50},
        {
            "rule": "PBR",
            "repeats": [1],
            "stopping": {
                "looks": [100, 200, 300],
                "futility": {"predictive": 0.1},
                "expected_success": {"predictive": 0.9},
            },
        },
        exact(
            {
                "looks.*.futility_z": [-0.1921705, 0.3749189, 0.8954944],
                "looks.*.expected_success_z": [2.340208, 2.326172, 2.298955],
            },
            _DIGITS_GIVEN,
        ),
        exact({"metrics.rejection.mean": 0.7371}, 0.001),
        exact({"metrics.sample_size.mean": 309.66}, 0.7),
        exact({"metrics.futility.mean": 0.1465}, 0.003),
        exact({"looks.*.expected_success.mean": [0.1484, 0.2029]}, 0.0001),
        exact({"looks.2.expected_success.mean": 0.1892}, 0.005),
        analysis={"test": "posterior"},
    ),
    # From datasim_bin and sepmodel_bin.
    case(
        "NCC 1.0",
        "a platform trial under drift, with concurrent controls",
        {"success": [0.4, 0.52, 0.4, 0.52], "n": 740, "drift": 0.1},
        {"rule": "PBR", "joins": [0, 0, 120, 360], "cap": 150, "stopping": {"stop_on": "all"}},
        exact({"metrics.sample_size.mean": 740, "arms.0.allocated.mean": 290}, 2),
        counts(2500, {"arms.*.rejection": [None, 1392, None, 1440]}, 0.005),
        counts(2500, {"arms.2.rejection": 60}, 0.002),
        estimates(
            {
                "arms.*.effect_bias.mean": [
                    None,
                    (0.000461, 0.00116),
                    (-0.002389, 0.00114),
                    (0.001584, 0.00117),
                ]
            },
            0.0005,
        ),
        analysis={"multiplicity": "none"},
    ),
    case(
        "adaptr 1.4.0",
        "no control, with equivalence and the leader",
        {"failure": [0.3, 0.27, 0.24], "n": 1500},
        {
            "rule": "RTS",
            "power": 0.5,
            "min_probability": 0.15,
            "block": 1500,
            "stopping": {
                "looks": {"every": 300},
                "compare": "best",
                "efficacy": {"probability": 0.98},
                "futility": {"probability": 0.02},
                "equivalence": {"difference": 0.07, "probability": 0.8},
            },
        },
        counts(
            6000,
            {
                "metrics.equivalence": 4141,
                "metrics.rejection": 1172,
                "looks.*.equivalence": [None, 1184, 1217, 1002, 727],
                "arms.*.equivalent": [1411, 3747, 4092],
                "arms.*.dropped": [4025, 1579, 97],
                "arms.*.leader": [128, 1083, 4789],
            },
        ),
        estimates(
            {
                "metrics.sample_size.mean": (1034.3, 4.66),
                "arms.*.allocated.mean": [(237.9678, 1.48), (318.4765, 1.86), (477.8557, 2.95)],
            }
        ),
    ),
    # From its drop-the-losers simulator, with normal outcomes of the same standardised effects.
    case(
        "MAMS 3.0.2",
        "keeping the best of four",
        {"success": [0.45, 0.58, 0.52, 0.48, 0.45], "n": 1200},
        {
            "rule": "FR",
            "burn_in": 240,
            "stopping": {
                "looks": [600],
                "efficacy": {"z": [None, 2.169]},
                "keep": 1,
                "shrink": True,
            },
        },
        counts(
            20_000,
            {
                "metrics.rejection": 14492,
                "arms.*.rejection": [None, 12753, 1518, 202, 19],
                "arms.*.dropped": [None, 4229, 16766, 19214, 19791],
            },
            0.01,
        ),
        estimates(
            {
                "arms.*.allocated.mean": [
                    None,
                    (214.626, 0.346),
                    (139.404, 0.312),
                    (124.716, 0.165),
                    (121.254, 0.0863),
                ]
            },
            1,
        ),
    ),
    # The paper gives 90% power. The size and the looks are recalled, so this is a loose check.
    case(
        "Bleck and others (2013)",
        "the ESETT trial, weighted for information",
        {"success": [0.5, 0.5, 0.65], "n": 720},
        {
            "rule": "RTS",
            "weighting": "information",
            "burn_in": 100,
            "block": 720,
            "stopping": {
                "looks": [300, 400, 500, 600, 700],
                "compare": "best",
                "efficacy": {"probability": [None, *[0.975] * 5]},
            },
        },
        exact({"arms.2.rejection.mean": 0.9}, 0.02),
    ),
]
