"""Figures of arms that join or fill, of expected success, and of equivalence."""

import pytest

from tests.support.figures import canvas, cells_of, first, plans
from trialbandit.report.figures.example_trials import example_trials

LOOKS = {"looks": [100, 200], "efficacy": {"z": [3, 3, 2]}, "futility": {"z": [0, 0, None]}}
BASE = {"scenarios": {"success": [0.3, 0.45, 0.4], "n": 300, "delay": 20}, "seed": 1}
BASE |= {"replications": 400}
LATE = {"rule": "RTS", "block": 20, "joins": [0, 0, 0.4], "cap": 70}
PLATFORM = BASE | {"designs": LATE | {"stopping": LOOKS | {"stop_on": "all"}}}
EXPECTING = BASE | {
    "designs": {"rule": "FR", "stopping": LOOKS | {"expected_success": {"predictive": 0.5}}}
}
ALIKE = {
    "looks": [100, 200],
    "compare": "best",
    "efficacy": {"probability": 0.99},
    "equivalence": {"difference": 0.3, "probability": 0.8},
}
NO_CONTROL = BASE | {"designs": {"rule": "FR", "stopping": ALIKE}}


def marked(axes, marker):
    return [tuple(line.get_xydata()[0]) for line in axes.lines if line.get_marker() == marker]


def test_recruitment_shows_the_plan_and_the_simulated_spans():
    [[axes]], cell = canvas(PLATFORM, "recruitment").panels, cells_of(PLATFORM)[0]
    bars = [list(line.get_xdata()) for line in axes.lines if line.get_linewidth() == 7]
    medians = [
        [arm[key]["quantiles"]["0.5"] for key in ("opens_at", "stops_at")]
        for arm in cell["arms"][1:]
    ]
    assert bars == [[0, cell["metrics"]["sample_size"]["quantiles"]["0.5"]], *medians]
    assert marked(axes, "D") == [(120, 2)]
    assert [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == ":"] == [120, 220]
    assert "recruitment" not in {plan.kind for plan in plans(NO_CONTROL)}


def test_an_arm_that_never_opens_has_no_bar():
    stopping = {"looks": [50], "efficacy": {"z": -9}}
    study = BASE | {"designs": LATE | {"stopping": stopping}}
    [[axes]] = canvas(study, "recruitment").panels
    assert [line.get_ydata()[0] for line in axes.lines if line.get_linewidth() == 7] == [0, 1]
    assert [text.get_text() for text in axes.texts] == ["never opens"]


def test_trials_that_end_for_equivalence_are_not_said_to_reach_the_end():
    [[axes]], looks = canvas(NO_CONTROL, "stopping").panels, cells_of(NO_CONTROL)[0]["looks"]
    shares = [look["equivalence"]["mean"] for look in looks]
    assert shares[0] > 0
    assert [bar.get_height() for bar in axes.containers[2]] == pytest.approx(shares)
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(1)


def test_undecided_trials_with_full_arms_are_put_at_no_one_look():
    [[axes]] = canvas(PLATFORM, "stopping").panels
    assert [text.get_text() for text in axes.get_xticklabels()] == ["any", "300", "200", "100"]
    *at_looks, undecided = (bar.get_height() for bar in axes.containers[-1])
    assert (at_looks, undecided > 0) == ([0, 0, 0], True)


def test_the_expected_success_bound_is_drawn():
    [[axes]], looks = canvas(EXPECTING, "bounds").panels, cells_of(EXPECTING)[0]["looks"]
    [line] = [line for line in axes.lines if line.get_marker() == "d"]
    assert list(line.get_ydata()[:2]) == [look["expected_success_z"] for look in looks[:2]]


def test_one_trial_marks_where_arms_join_and_fill():
    [[allocation, _]] = canvas(PLATFORM, "trial").panels
    [one] = example_trials(first(PLATFORM, "trial"), cells_of(PLATFORM), 600)
    last_patients = [one.t[one.arm == k][-1] + 1 for k in (1, 2) if (one.arm == k).sum() == 70]
    assert last_patients
    assert [at for at, _ in marked(allocation, "s")] == last_patients
    assert [at for at, _ in marked(allocation, ">")] == [one.recruitment[2].opens_at]


def test_equivalence_is_marked_in_one_trial_and_compared():
    [[_, statistics]] = canvas(NO_CONTROL, "trial").panels
    assert len(marked(statistics, "P")) == 3
    [panels] = canvas(NO_CONTROL, "comparison").panels
    share = cells_of(NO_CONTROL)[0]["metrics"]["equivalence"]["mean"]
    assert panels[1].lines[0].get_xdata()[0] == share


@pytest.mark.parametrize(
    ("setting", "name"),
    [
        ({"joins": [0, 0, {"sweep": [0, 50, 90]}]}, "patients allocated before arm 2 opens"),
        ({"joins": [0, 0, {"sweep": [0, 0.2, 0.4]}]}, "share of n allocated before arm 2 opens"),
        ({"cap": {"sweep": [50, 60, 70]}}, "most patients on an experimental arm"),
        ({"cap": {"sweep": [0.2, 0.3, 0.4]}}, "largest share of n on an experimental arm"),
        ({"stopping": LOOKS | {"keep": {"sweep": [1, 2]}}}, "experimental arms kept"),
    ],
)
def test_a_swept_number_has_a_plain_name(setting, name):
    study = BASE | {"designs": {"rule": "FR", "stopping": LOOKS} | setting}
    assert first(study, "sweep").title == f"Against {name}"
