import pytest

from trialbandit import simulate
from trialbandit.engine.planning.admitting import admit_study
from trialbandit.errors import LimitError
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

ONE_GOOD = [0.1] * 7 + [0.9]
TIMID = {"rule": "RTS", "power": 0.0001}
OPPOSED = [[1e6, 1e-6]] + [[1e-6, 1e6]] * 7
BEST = {"looks": {"every": 10}, "compare": "best", "efficacy": {"z": 4}}


def study(n, design):
    scenario = {"success": ONE_GOOD, "n": n}
    return {"scenarios": scenario, "designs": ["FR", design], "replications": 1}


def admit(document, **limits):
    grid = read_study(document, Limits())
    admit_study(grid, document, Limits(**limits))
    return grid


@pytest.mark.parametrize(
    ("n", "design"),
    [
        (100_000, TIMID),
        ([100_000, 100], TIMID),
        ({"power": 0.9, "max": 50_000}, TIMID),
        (2, {"rule": "RTS", "prior": OPPOSED}),
        (3000, {"rule": "TTS", "prior": [1e6, 1e-6]}),
        (3000, {"rule": "RTS", "power": 0.05, "prior": [[1, 1]] + [[1e6, 1]] * 7}),
        (5000, {"rule": "RTS", "block": 2, "prior": [[1e6, 1e6]] + [[1, 1]] * 7}),
        (1000, {"rule": "FR", "stopping": BEST, "prior": OPPOSED}),
    ],
)
def test_a_batch_that_would_hold_a_worker_is_refused(n, design):
    with pytest.raises(LimitError, match=r"^/designs/1: .*TRIALBANDIT_MAX_BATCH_SECONDS"):
        admit(study(n, design))


@pytest.mark.parametrize(
    ("n", "design"),
    [
        (100_000, "RTS"),
        (100_000, {"rule": "RTS", "block": 100, "control_share": "sqrt"}),
        (20_000, "TTS"),
        (2000, TIMID),
        (5000, {"rule": "RTS", "prior": [0.001, 0.001]}),
        (5000, {"rule": "TTS", "prior": [[100, 900]] + [[0.5, 0.5]] * 7}),
        (10_000, {"rule": "RTS", "stopping": BEST}),
        ({"power": 0.9}, "TTS"),
    ],
)
def test_large_trials_with_usual_settings_are_admitted(n, design):
    assert admit(study(n, design)).cells == 2


def test_the_limit_is_a_setting_and_applies_to_simulate(monkeypatch):
    assert admit(study(100_000, TIMID), max_batch_seconds=10**5).cells == 2
    monkeypatch.setenv("TRIALBANDIT_MAX_BATCH_SECONDS", "1")
    with pytest.raises(LimitError, match="max_batch_seconds is 1 "):
        simulate(study(100_000, "RTS"))
