"""What R and its packages adaptr, RARfreq and MAMS give for trials with numeric outcomes."""

from trialbandit.verification.cases import case, estimates, exact

NUMERIC_CASES = [
    # With strict = TRUE. The other values are arithmetic.
    case(
        "R 4.2.2, power.t.test",
        "Student's t, two-sided, where lower is better",
        {"mean": [140, 131], "sd": 7, "better": "lower", "n": 16},
        {"rule": "PBR"},
        exact(
            {
                "metrics.power.mean": 0.6673148,
                "metrics.mean_outcome.mean": 135.5,
                "arms.1.effect_bias.mean": 0,
                "arms.1.effect_squared_error.mean": 12.25,
            },
            0,
        ),
        exact({"metrics.regret.mean": 72}, 1e-06),
        analysis={"test": "student", "alternative": "two_sided", "alpha": 0.05},
    ),
    # From 6,400 trials of setup_trial_norm.
    case(
        "adaptr 1.4.0",
        "two arms with unequal SDs, a floor and late outcomes",
        {"mean": [50, 54], "sd": [10, 14], "n": 200, "delay": 20},
        {
            "rule": "RTS",
            "min_probability": 0.2,
            "block": 200,
            "stopping": {
                "looks": [40, 90, 140],
                "efficacy": {"probability": [0.995, 0.99, 0.98, 0.97]},
                "futility": {"probability": 0.05},
            },
        },
        estimates(
            {
                "metrics.sample_size.mean": (165.0266, 0.548),
                "metrics.ens.mean": (8675.222, 28.6),
                "metrics.mean_outcome.mean": (52.62157, 0.014),
                "metrics.regret.mean": (238.3294, 1.04),
                "metrics.rejection.mean": (0.696875, 0.00575),
                "looks.*.efficacy.mean": [
                    (0.06453125, 0.00307),
                    (0.1714062, 0.00471),
                    (0.2435938, 0.00537),
                    (0.2173438, 0.00516),
                ],
                "arms.*.allocated.mean": [(59.58234, 0.26), (105.4442, 0.41)],
                "arms.*.bias.mean": [(-0.1939596, 0.0177), (0.2497444, 0.0218)],
                "arms.*.squared_error.mean": [(2.050367, 0.0447), (3.097663, 0.081)],
                "metrics.futility.mean": (0.00609375, 0.000973),
                "looks.*.futility.mean": [
                    (0.005, 0.000882),
                    (0.000625, 0.000312),
                    (0.0003125, 0.000221),
                    (0.00015625, 0.000156),
                ],
            }
        ),
        analysis={"test": "posterior"},
    ),
    # From 4,900 trials of setup_trial_norm.
    case(
        "adaptr 1.4.0",
        "four arms with no control, and dropping",
        {"mean": [7.0, 6.9, 6.6, 6.3], "sd": [1.2, 1.0, 1.5, 1.2], "better": "lower", "n": 300},
        {
            "rule": "RTS",
            "power": 0.5,
            "block": 300,
            "stopping": {
                "looks": {"every": 100},
                "compare": "best",
                "efficacy": {"probability": 0.95},
                "futility": {"probability": 0.03},
            },
        },
        estimates(
            {
                "metrics.sample_size.mean": (246.5102, 1.06),
                "metrics.ens.mean": (1617.073, 6.81),
                "metrics.mean_outcome.mean": (6.578696, 0.00166),
                "metrics.regret.mean": (63.92741, 0.236),
                "metrics.rejection.mean": (0.5808163, 0.00705),
                "looks.*.efficacy.mean": [
                    (0.1491837, 0.00509),
                    (0.2365306, 0.00607),
                    (0.195102, 0.00566),
                ],
                "arms.*.allocated.mean": [
                    (31.50102, 0.186),
                    (32.71082, 0.205),
                    (74.16735, 0.503),
                    (108.131, 0.66),
                ],
                "arms.*.bias.mean": [
                    (-0.03310279, 0.00294),
                    (-0.02982632, 0.00244),
                    (-0.07076443, 0.00322),
                    (0.0307769, 0.00241),
                ],
                "arms.*.squared_error.mean": [
                    (0.04342585, 0.000957),
                    (0.03005024, 0.000679),
                    (0.05579583, 0.0016),
                    (0.02930062, 0.000962),
                ],
                "arms.*.rejection.mean": [
                    (0.0002040816, 0.000204),
                    None,
                    (0.00877551, 0.00133),
                    (0.5718367, 0.00707),
                ],
                "arms.*.dropped.mean": [
                    (0.9795918, 0.00202),
                    (0.9697959, 0.00245),
                    (0.4265306, 0.00707),
                    (0.005714286, 0.00108),
                ],
            }
        ),
    ),
    # Without a continuity correction, on 20,000 trials drawn from Hmisc 4.8.0's pomodm.
    case(
        "R 4.2.2, wilcox.test",
        "the Rankin scale under proportional odds",
        {
            "values": [0, 1, 2, 3, 4, 5, 6],
            "probabilities": [0.06, 0.1, 0.13, 0.17, 0.22, 0.12, 0.2],
            "odds_ratio": [1, 1.3, 2],
            "better": "lower",
            "n": 300,
        },
        {"rule": "PBR"},
        estimates(
            {
                "metrics.power.mean": (0.70745, 0.00322),
                "arms.*.rejection.mean": [None, (0.11805, 0.00228), (0.7004, 0.00324)],
                "metrics.mean_outcome.mean": (3.220224, 0.000743),
            }
        ),
        exact({"metrics.regret.mean": 116.4131}, 0.0001),
        exact({"arms.2.rejection.mean": 0.7052453}, 0.015),
        analysis={"test": "wilcoxon"},
    ),
    # From 4,900 trials of simulation_main_GAUSSIAN.
    case(
        "RARfreq 0.1.5",
        "Zhang and Rosenberger's target",
        {"mean": [5.29, 3.6], "sd": [2.2, 2.25], "better": "lower", "n": 80},
        {"rule": "DBCD", "target": "ZR", "burn_in": 10, "block": 4},
        estimates(
            {
                "arms.*.allocated.mean": [(35.31878, 0.0573), (44.68122, 0.0573)],
                "arms.*.bias.mean": [(0.003099338, 0.00535), (-0.01266637, 0.00474)],
                "metrics.mean_outcome.mean": (4.345307, 0.00383),
                "arms.1.rejection.mean": (0.915102, 0.00398),
                "arms.1.allocated.sd": (4.008362, 0.0421),
            }
        ),
    ),
    # The bounds and size are from mams, and the figures from 40,000 trials of mams.sim.
    case(
        "MAMS 3.0.2",
        "TAILoR's effects in two stages",
        {"mean": [0, 0.178, 0.178, 0.545], "sd": 1, "n": 328},
        {
            "rule": "FR",
            "burn_in": 82,
            "stopping": {
                "looks": [164],
                "efficacy": {"z": [2.932, 2.073]},
                "futility": {"z": [0, None]},
                "shrink": True,
            },
        },
        estimates({"metrics.rejection.mean": (0.922225, 0.00134)}, 0.006),
        estimates({"looks.0.efficacy.mean": (0.326475, 0.00234)}, 0.025),
        estimates(
            {
                "arms.*.rejection.mean": [
                    None,
                    (0.09485, 0.00147),
                    (0.0973, 0.00148),
                    (0.9135, 0.00141),
                ]
            },
            0.007,
        ),
        estimates(
            {
                "arms.*.allocated.mean": [
                    (68.45565, 0.0964),
                    (60.9342, 0.102),
                    (60.89935, 0.102),
                    (68.36545, 0.0966),
                ]
            },
            1.1,
        ),
        analysis={"test": "student"},
    ),
]
