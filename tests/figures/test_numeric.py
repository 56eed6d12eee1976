"""Figures of normal outcomes and scales, in their own unit and direction."""

import numpy as np
import pytest

from tests.support.figures import STOPPING, canvas, cells_of, plans, source, words
from tests.support.studies import HOSTILE_NAMES, SMALL
from trialbandit.report.figures.drawing import draw

PRESSURE = {"mean": [140, 135], "sd": 12, "better": "lower", "unit": "mmHg", "n": 40}
SCALE = {"values": [0, 1, 2], "probabilities": [0.2, 0.5, 0.3], "odds_ratio": [1, 3], "n": 40}
STUDY = SMALL | {"scenarios": PRESSURE, "designs": ["FR", "UCB"]}


def in_other_units(origin, sd):
    return STUDY | {"scenarios": {"mean": [origin, origin + 5 / 12 * sd], "sd": sd, "n": 40}}


def test_every_kind_speaks_of_no_success_and_keeps_a_unit_as_text():
    unit = HOSTILE_NAMES[0]
    study = SMALL | {
        "scenarios": [
            SCALE | {"unit": unit, "n": n} for n in ([20, 40], {"power": 0.5, "max": 60})
        ],
        "designs": ["FR", {"rule": "UCB", "stopping": STOPPING}],
        "missingness": [{"sweep": [0, 1], "arms": "each"}, {"on_failure": 0.3, "threshold": 1}],
        "replications": 64,
    }
    kinds = {plan.kind: plan.showing("mean_outcome") for plan in reversed(plans(study))}
    assert len(kinds) == 11
    texts = {kind: words(draw(plan, source(study), "svg")) for kind, plan in kinds.items()}
    assert [kind for kind, text in texts.items() if "success" in text or "failure" in text] == []
    assert f"Mean outcome ({unit})" in texts["comparison"]


def test_a_bias_is_drawn_as_the_estimate_less_the_truth():
    drawn = canvas(STUDY, "comparison", "effect_bias")
    assert drawn.title == "Bias of the effect (mmHg), arm 1 by design"
    benefits = [cell["arms"][1]["effect_bias"]["mean"] for cell in cells_of(STUDY)]
    [bars] = drawn.panels[0][0].containers
    assert list(bars.lines[0].get_xdata()) == [-benefit for benefit in benefits]


@pytest.mark.parametrize(("origin", "sd"), [(1e9, 12), (-3e-9, 1e-9), (-50, 1e4)])
@pytest.mark.parametrize(
    ("metric", "origins"), [("mean_outcome", 1), ("ens", 40), ("predicted_bias", 0), ("regret", 0)]
)
def test_other_units_give_the_same_picture(origin, sd, metric, origins):
    usual, other = (
        np.array(canvas(study, "comparison", metric).panels[0][0].get_xlim())
        for study in (in_other_units(0, 1), in_other_units(origin, sd))
    )
    assert (other - origins * origin) / sd == pytest.approx(usual, abs=1e-4)


def test_indices_start_late_and_turn_over_with_the_direction():
    lower, higher = (canvas(study, "trial") for study in (STUDY, in_other_units(0, 12)))
    assert lower.panels[0][1].get_title() == "UCB: index (mmHg)"
    assert any(note.startswith("A lower index is better") for note in lower.notes)
    down, up = (drawn.panels[0][1] for drawn in (lower, higher))
    indices = down.lines[0].get_ydata()
    assert np.isnan(indices[:4]).all()
    assert 140 - indices[-1] == pytest.approx(up.lines[0].get_ydata()[-1])
    assert np.ptp(down.get_ylim()) == pytest.approx(np.ptp(up.get_ylim()))
