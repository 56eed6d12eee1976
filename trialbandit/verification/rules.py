"""What other programs and papers give for permuted blocks, the biased coins, FLGI and DP."""

from collections.abc import Iterator

from trialbandit.verification.cases import Case, Figure, case, estimates, exact

_Estimate = tuple[float, float]
_JEFFREYS = [0.5, 0.5]


def _patients(arm: int, mean: _Estimate, sd: _Estimate) -> Iterator[Figure]:
    return estimates({f"arms.{arm}.allocated.mean": mean, f"arms.{arm}.allocated.sd": sd})


def _successes(mean: float, error: float) -> Iterator[Figure]:
    return estimates({"metrics.ens.mean": (mean, error)})


def _villar(
    title: str, success: list[float], ens: _Estimate, on_best: _Estimate, **settings: float
) -> Case:
    """Their table 3, as the accuracy tests of RARtrials quote it.

    A share there is (patients + 4)/(n + 16). The errors assume a number of runs.
    """
    return case(
        "Villar, Wason and Bowden 2015",
        title,
        {"success": success, "n": 417},
        {"rule": "FLGI", "block": 9, "prior": [2, 2], **settings},
        estimates({"metrics.ens.mean": ens, "arms.1.allocated.mean": on_best}),
    )


RULE_CASES = [
    case(
        "randomizeR 3.0.2",
        "a last block cut short",
        {"success": [0.3, 0.5], "n": 20},
        {"rule": "PBR", "repeats": [4]},
        _patients(1, (10.0022, 0.00759), (0.75872, 0.00513)),
    ),
    case(
        "randomizeR 3.0.2",
        "blocks of random size at 2:1:1",
        {"success": [0.3, 0.5, 0.5], "n": 23},
        {"rule": "PBR", "ratio": [2, 1, 1], "repeats": [1, 3]},
        _patients(1, (5.7562, 0.00596), (0.59582, 0.00443)),
        _patients(2, (5.7417, 0.00603), (0.60301, 0.00441)),
    ),
    case(
        "grouprar 0.1.0",
        "the RSIHR target",
        {"success": [0.1, 0.5], "n": 50},
        {"rule": "DBCD", "prior": _JEFFREYS, "burn_in": 5},
        _patients(1, (33.81733, 0.0896), (3.4691, 0.06)),
        _successes(18.49467, 0.0862),
    ),
    case(
        "RARtrials 0.0.1",
        "Neyman's target with three arms",
        {"success": [0.05, 0.3, 0.5], "n": 60},
        {"rule": "DBCD", "target": "Neyman", "burn_in": 4},
        _patients(1, (21.61267, 0.0606), (2.34655, 0.0492)),
        _patients(2, (23.404, 0.0559), (2.16331, 0.0427)),
        _successes(18.948, 0.0838),
    ),
    case(
        "RARtrials 0.0.1",
        "missing outcomes",
        {"success": [0.1, 0.5], "n": 60},
        {"rule": "DBCD", "count": "outcomes", "burn_in": 10},
        _patients(1, (38.3, 0.0987), (3.82148, 0.0822)),
        _successes(21.27733, 0.0997),
        missingness=0.3,
    ),
    case(
        "yevgenryeznik/rnd-course2018 1637fe6",
        "the RSIHR target",
        {"success": [0.4, 0.7], "n": 120},
        {"rule": "ERADE", "prior": _JEFFREYS, "burn_in": 5},
        _patients(1, (68.27725, 0.0465), (2.9382, 0.0349)),
        _successes(68.55825, 0.0785),
    ),
    _villar("four arms", [0.29, 0.458, 0.168, 0.24], (179.64, 0.194), (362.751, 0.685)),
    _villar(
        "a protected control",
        [0.168, 0.458, 0.29, 0.24],
        (152.85, 0.178),
        (270.522, 0.625),
        control_share=0.25,
    ),
    case(
        "PeterJacko/BinaryBandit 0b4854b",
        "exact values",
        {"success": [0.3, 0.5], "n": 60},
        {"rule": "DP"},
        exact({"metrics.ens.mean": 27.66778, "metrics.ens.sd": 4.86317}, 0),
    ),
]
