"""What the R packages adaptr, rpact and MAMS give for trials with interim looks."""

from typing import Any

from trialbandit.verification.cases import Case, case, counts, estimates, exact

_ADAPTR, _ADAPTR_TRIALS = "adaptr 1.4.0", 11_000
_RPACT, _RPACT_TRIALS = "rpact 3.3.4", 40_000
_POSTERIOR = {"test": "posterior"}
_OBRIEN_FLEMING = {"spending": "obrien_fleming"}


def _thresholds(looks: Any, efficacy: Any, futility: float, **more: float) -> dict[str, Any]:
    return {
        "looks": looks,
        "efficacy": {"probability": efficacy},
        "futility": {"probability": futility, **more},
    }


def _equal_arms(per_arm: int, **stopping: Any) -> dict[str, Any]:
    """rpact and MAMS keep the arms the same size, as a burn-in of the whole trial does."""
    return {"rule": "FR", "burn_in": per_arm, "stopping": stopping}


def _bounds(
    title: str, looks: list[float], spending: str, z: list[float], within: float, **analysis: Any
) -> Case:
    return case(
        "rpact",
        title,
        {"success": [0.3, 0.3], "n": 1200},
        _equal_arms(600, looks=looks, efficacy={"spending": spending}),
        exact({"looks.*.efficacy_z": z}, within),
        analysis=analysis,
        replications=100,
    )


_FROM_ADAPTR = [
    case(
        _ADAPTR,
        "mortality at 1:1",
        {"failure": [0.25, 0.18], "n": 1000},
        {"rule": "FR", "stopping": _thresholds({"every": 200}, 0.99, 0.01)},
        counts(
            _ADAPTR_TRIALS,
            {"metrics.rejection": 7665, "looks.*.efficacy": [1395, 1844, 1784, 1500, 1142]},
        ),
        estimates(
            {
                "metrics.sample_size.mean": (705.6727, 2.8),
                "metrics.ens.mean": (554.1033, 2.21),
                "arms.*.allocated.mean": [(352.9371, 1.41), (352.7356, 1.41)],
                "arms.*.bias.mean": [(-0.007967, 0.000283), (0.007490, 0.000244)],
            }
        ),
        analysis=_POSTERIOR,
    ),
    case(
        _ADAPTR,
        "no effect, a floor and late outcomes",
        {"success": [0.4, 0.4], "n": 400, "delay": 50},
        {
            "rule": "RTS",
            "min_probability": 0.2,
            "block": 400,
            "stopping": _thresholds([100, 160, 250], [0.99, 0.98, 0.97, 0.95], 0.05),
        },
        counts(
            _ADAPTR_TRIALS,
            {
                "metrics.rejection": 750,
                "metrics.futility": 1290,
                "looks.*.efficacy": [108, 150, 201, 291],
                "looks.*.futility": [573, 280, 222, 215],
            },
        ),
        estimates(
            {
                "metrics.sample_size.mean": (373.25, 0.671),
                "metrics.ens.mean": (149.1952, 0.282),
                "arms.*.allocated.mean": [(183.8304, 0.547), (189.4196, 0.564)],
                "arms.*.bias.mean": [(-0.001990, 0.000411), (-0.006373, 0.000401)],
            }
        ),
        analysis=_POSTERIOR,
    ),
    case(
        _ADAPTR,
        "the best of four arms",
        {"success": [0.3, 0.35, 0.4, 0.5], "n": 500},
        {
            "rule": "RTS",
            "block": 500,
            "stopping": _thresholds({"every": 100}, 0.975, 0.02) | {"compare": "best"},
        },
        counts(
            _ADAPTR_TRIALS,
            {
                "metrics.rejection": 4164,
                "looks.*.efficacy": [426, 723, 978, 1052, 985],
                "arms.*.rejection": [None, None, 22, 4135],
                "arms.*.dropped": [9628, 7653, 4852, 108],
            },
        ),
        estimates(
            {
                "metrics.sample_size.mean": (437.4455, 1.08),
                "metrics.ens.mean": (193.3351, 0.505),
                "arms.*.allocated.mean": [
                    (39.437, 0.211),
                    (56.4512, 0.357),
                    (90.9603, 0.606),
                    (250.597, 0.952),
                ],
                "arms.*.bias.mean": [
                    (-0.021530, 0.000666),
                    (-0.027523, 0.000672),
                    (-0.028430, 0.000653),
                    (0.004537, 0.000557),
                ],
            }
        ),
    ),
    # adaptr goes on with a winning arm as its new control. Its trials were read up to that look.
    case(
        _ADAPTR,
        "four arms and a protected control",
        {"success": [0.3, 0.25, 0.33, 0.42], "n": 800, "delay": 60},
        {
            "rule": "RTS",
            "min_probability": 0.1,
            "control_share": "sqrt",
            "block": 800,
            "stopping": _thresholds({"every": 200}, 0.99, 0.15, difference=0.05),
        },
        counts(
            _ADAPTR_TRIALS,
            {
                "metrics.rejection": 8638,
                "metrics.futility": 401,
                "looks.*.efficacy": [1830, 2674, 2479, 1655],
                "looks.*.futility": [162, 135, 74, 30],
                "arms.*.rejection": [None, 18, 553, 8337],
            },
        ),
        estimates(
            {
                "metrics.sample_size.mean": (582.8945, 1.9),
                "metrics.ens.mean": (196.344, 0.673),
                "arms.*.allocated.mean": [
                    (232.8099, 0.849),
                    (67.2217, 0.216),
                    (100.9428, 0.537),
                    (181.9201, 0.846),
                ],
                "arms.*.bias.mean": [
                    (-0.006065, 0.000342),
                    (-0.006589, 0.000495),
                    (-0.009639, 0.000521),
                    (0.007057, 0.000495),
                ],
            }
        ),
        analysis=_POSTERIOR,
    ),
]

_FROM_RPACT = [
    # From its introductory slides, its tests, and a run of version 3.3.4.
    _bounds("O'Brien–Fleming bounds", [400, 800], "obrien_fleming", [3.71, 2.511, 1.993], 6e-4),
    _bounds(
        "Pocock bounds", [0.35, 0.7], "pocock", [1.544662, 1.482868, 1.462006], 1e-5, alpha=0.13
    ),
    _bounds(
        "two-sided bounds",
        [0.3, 0.6],
        "obrien_fleming",
        [3.928573, 2.669972, 1.981024],
        1e-5,
        alpha=0.05,
        alternative="two_sided",
    ),
    # From getSimulationRates.
    case(
        _RPACT,
        "spending with futility",
        {"success": [0.25, 0.36], "n": 600},
        _equal_arms(
            300, looks={"every": 200}, efficacy=_OBRIEN_FLEMING, futility={"z": [0.15, 0.6, None]}
        ),
        counts(
            _RPACT_TRIALS,
            {
                "metrics.rejection": 32325,
                "looks.*.efficacy": [804, 17282, 14239],
                "looks.*.futility": [2224, 774],
            },
        ),
        estimates({"metrics.sample_size.mean": (479.44, 0.625)}),
    ),
    case(
        _RPACT,
        "non-inferiority",
        {"success": [0.75, 0.75], "n": 600},
        _equal_arms(
            300, looks=[0.4, 0.7], efficacy=_OBRIEN_FLEMING, futility={"z": [0.1, 0.5, None]}
        ),
        counts(
            _RPACT_TRIALS,
            {
                "metrics.rejection": 31568,
                "looks.*.efficacy": [2152, 16667, 12749],
                "looks.*.futility": [1769, 657],
            },
        ),
        estimates({"metrics.sample_size.mean": (486.753, 0.59)}),
        analysis={"margin": 0.1},
    ),
]

# MAMS has normal outcomes, here with the same standardised effects. The tolerances allow for that.
_FROM_MAMS = [
    case(
        "MAMS 3.0.2",
        "simultaneous stopping",
        {"success": [0.45, 0.55, 0.51, 0.45], "n": 2400},
        _equal_arms(
            600,
            looks={"every": 800},
            efficacy={"z": [3.613, 2.555, 2.086]},
            futility={"z": [0.05, 0.05, None]},
            shrink=True,
        ),
        counts(
            20_000,
            {
                "metrics.rejection": 18374,
                "arms.*.rejection": [None, 17534, 5496, 92],
                "arms.1.selected": 16526,
            },
            tolerance=0.01,
        ),
        estimates(
            {
                "arms.*.allocated.mean": [
                    (455.81, 0.826),
                    (450.66, 0.844),
                    (418.7, 0.943),
                    (298.3, 0.869),
                ]
            },
            tolerance=4,
        ),
    ),
    # From the package's article on reproducibility. The first tolerance covers our error in c too.
    case(
        "MAMS",
        "a calibrated boundary",
        {"success": [0.4] * 4, "n": 1200},
        _equal_arms(
            300,
            looks={"every": 400},
            efficacy={"z": [1.732, 1.225, 1]},
            futility={"z": [0, 0, None], "binding": True},
            shrink=True,
        ),
        exact({"analysis.critical_value": 2.086}, 0.05),
        exact({"metrics.rejection.mean": 0.05}, 0.005),
        analysis={"alpha": 0.05, "calibrate": True},
    ),
]

LOOKS_CASES = _FROM_ADAPTR + _FROM_RPACT + _FROM_MAMS
