import math

import numpy as np
import pytest

from tests.support import oracle_looks
from tests.support.oracle_spending import spent_by
from tests.support.oracle_state import Trial
from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.trial.replicate import replicate
from trialbandit.engine.trial.schedule import schedule
from trialbandit.errors import LimitError, StudyError
from trialbandit.numerics import paths, spending
from trialbandit.study.reading.validating import read_study, read_trace
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.study import Study

CLOSE = [33333, 33334, 66666, 66667]
PAIRS = [m + step for m in range(199, 99_600, 199) for step in (0, 1)]


def design(looks, function="obrien_fleming", **futility):
    stopping = {"looks": looks, "efficacy": {"spending": function}}
    return {"rule": "FR", "stopping": stopping | ({"futility": futility} if futility else {})}


def study(designs, n=400, **analysis):
    return {"scenarios": {"success": [0.3, 0.5], "n": n}, "designs": designs, "analysis": analysis}


def bounds(*given, **settings):
    return schedule(read_study(study(*given, **settings), Limits()).trial(0)).efficacy


@pytest.mark.parametrize(
    ("futility", "analysis", "final"),
    [
        ({"binding": True}, {}, 1.8619),
        ({"binding": True, "difference": 0}, {}, 1.8619),
        ({"binding": True, "difference": -0.1}, {"margin": 0.1}, 1.8619),
        ({"binding": True, "difference": 0.1}, {"superior_by": 0.1}, 1.8619),
        ({"binding": True, "difference": 0}, {"superior_by": 0.1}, 1.9686),
        ({"binding": False}, {}, 1.9686),
        ({"binding": True, "difference": 0.05}, {}, 1.9686),
        ({"binding": True, "difference": 0}, {"margin": 0.1}, 1.9686),
    ],
)
def test_binding_futility_on_the_same_statistic_lowers_the_bounds(futility, analysis, final):
    found = bounds(design([200], z=[1, None], **futility), **analysis)
    assert found == pytest.approx([2.9626, final], abs=5e-5)


@pytest.mark.parametrize("function", ["obrien_fleming", "pocock"])
@pytest.mark.parametrize(
    ("futility", "analysis"),
    [
        ({}, {"alternative": "two_sided"}),
        ({"z": 0.5}, {}),
        ({"z": [-0.5, None, 1.5, 9], "binding": True}, {}),
        ({"probability": 0.8, "binding": True}, {"alpha": 0.05}),
        ({"z": 0.5, "binding": True}, {"critical_value": 2.2}),
        ({"z": [1.9, None, None, None], "binding": True}, {}),
    ],
)
def test_bounds_agree_with_the_oracle(function, futility, analysis):
    given = design([100, 170, 300], function, **futility)
    planned = oracle_looks.schedule(Trial(study(given)["scenarios"], given, {}, {}, analysis))
    assert bounds(given, **analysis) == pytest.approx([look.efficacy_z for look in planned])


def test_brownian_paths_that_obey_futility_cross_each_bound_with_its_share_of_alpha():
    t, floors, count = np.array([0.25, 0.5, 0.505, 1]), [0.5, 0.8, 1, None], 10**6
    found = bounds(design([100, 200, 202], "pocock", z=floors, binding=True), alpha=0.1)
    steps = np.random.default_rng(1).normal(0, np.sqrt(np.diff(t, prepend=0)), (count, len(t)))
    z, going = steps.cumsum(axis=1) / np.sqrt(t), np.ones(count, bool)
    shares = np.diff([spent_by("pocock", 0.1, fraction) for fraction in t], prepend=0)
    for j, share in enumerate(shares):
        crossed = going & (z[:, j] > found[j])
        assert crossed.mean() == pytest.approx(share, abs=4 * math.sqrt(share / count))
        going &= ~crossed & (z[:, j] > (floors[j] or -math.inf))


@pytest.mark.parametrize(
    ("refused", "words"),
    [
        (study(design([200], z=[2, None], binding=True)), "too few are left .* at look 2"),
        (study(design([200], z=2, binding=True), calibrate=True), "too few are left"),
        (study(design([200], z=3, binding=True)), "above the efficacy bound"),
        (study(design({"every": 50}, z=1.4, binding=True), n=[100, 2000]), "At n = 2000"),
        (study(design({"every": 50}, z=1.4, binding=True), n={"power": 0.8}), "At n = 5000"),
    ],
)
def test_binding_futility_that_leaves_too_few_paths_is_refused(refused, words):
    with pytest.raises(StudyError, match=f"^/designs/stopping/futility/z: .*{words}"):
        read_study(refused, Limits())


def test_a_stored_study_that_leaves_too_few_paths_runs_with_bounds_that_ignore_futility():
    stored = Study.model_validate(study(design([200], z=2, binding=True)))
    assert schedule(Grid(stored).trial(0)).efficacy == bounds(design([200]))


def test_close_looks_keep_their_released_bounds():
    assert bounds(design(CLOSE, z=2), n=100_000) == [
        3.71032309,
        3.7206856,
        2.5114428,
        2.51972079,
        1.99304954,
    ]


def test_a_trial_with_too_many_close_looks_is_refused():
    costly = study(design(PAIRS), n=100_000)
    with pytest.raises(LimitError, match=r"^/designs/stopping/looks: .*MAX_SPENDING_STEPS"):
        read_study(costly, Limits())
    with pytest.raises(LimitError, match=r"^/design/stopping/looks: .*MAX_SPENDING_STEPS"):
        read_trace({"scenario": costly["scenarios"], "design": costly["designs"]}, Limits())
    assert read_study(costly, Limits(max_spending_steps=400_000)).cells == 1


def test_checks_are_limited_in_all_and_designs_with_the_same_bounds_count_once(monkeypatch):
    alike = [design(CLOSE, z=2 + i / 10_000) for i in range(100)]
    assert read_study(study(alike, n=100_000), Limits()).cells == 100
    monkeypatch.delattr(spending, "spending_bounds")
    different = [design([m + i for m in CLOSE], z=2) for i in range(100)]
    with pytest.raises(LimitError, match=r"^/designs: .*MAX_SPENDING_STEPS"):
        read_study(study(different, n=100_000), Limits())
    usual = [design([0.3, 0.6], z=i / 4000, binding=True) for i in range(3000)]
    assert read_study(study(usual), Limits()).cells == 3000


def test_working_out_bounds_is_cancelled_between_looks(monkeypatch):
    trial = Grid(Study.model_validate(study(design(PAIRS), n=100_000))).trial(0)
    cancellation, looks, go_on = Cancellation(), [], paths.Paths.go_on

    def cancelling(*arguments):
        looks.append(arguments)
        cancellation.request()
        return go_on(*arguments)

    monkeypatch.setattr(paths.Paths, "go_on", cancelling)
    with pytest.raises(Cancelled):
        replicate(trial, 1, 0, 1, cancellation)
    assert len(looks) == 1
