"""The numbers in the guides to numeric outcomes are those of their examples."""

import json
import re
from pathlib import Path

import pytest

from trialbandit import simulate

ROOT = Path(__file__).parents[1]
STROKE = (ROOT / "docs/stroke-trial.md").read_text()
DROPOUT = (ROOT / "docs/unequal-dropout.md").read_text().partition("## With a numeric outcome")[2]


def example(name):
    return json.loads((ROOT / f"examples/{name}.json").read_text())


def row(page, title):
    return re.search(rf"^\| {re.escape(title)} \| (.*) \|$", page, re.MULTILINE)[1].split(" | ")


@pytest.fixture(scope="module")
def stroke():
    return simulate(example("stroke-trial"))


def test_the_stroke_trials_plan(stroke):
    planned = stroke.items[:3]
    assert stroke.warnings == []
    assert row(STROKE, "patients, at most") == [str(cell.scenario.n) for cell in planned]
    for look, title in enumerate(["bound halfway, as z", "final bound"]):
        assert row(STROKE, title) == [f"{cell.looks[look].efficacy_z:.2f}" for cell in planned]
    sizes = [f"{cell.metrics.sample_size.mean:.0f}" for cell in planned]
    assert row(STROKE, "expected size, if the treatment works") == sizes
    assert f"Monte Carlo error of {planned[1].calibration.critical_value_mcse:.2f}." in STROKE


@pytest.mark.parametrize(("title", "name"), [("type I error", "no effect"), ("power", "hoped for")])
def test_where_the_stroke_trial_fails(stroke, title, name):
    cells = [cell for cell in stroke.items if cell.scenario.name == name]
    for place, analysis in enumerate(example("stroke-trial")["analysis"]):
        rates = [f"{cell.metrics.rejection.mean:.1%}" for cell in cells[place::3]]
        assert row(STROKE, f"{title}, {analysis['label']}") == rates


def test_the_bias_and_the_loss_on_usual_care(stroke):
    left_out, _, as_dead = stroke.items[-3:]
    assert f"lower the mean grade by {left_out.arms[1].effect_bias.mean:.2f} points" in STROKE
    study = example("stroke-trial")
    study |= {
        "scenarios": study["scenarios"][1] | {"n": as_dead.scenario.n},
        "missingness": study["missingness"] | {"on_failure": [0.25, 0.1]},
        "analysis": study["analysis"][2],
        "plan": None,
    }
    [cell] = simulate(study).items
    assert f"instead, its type I error is {cell.metrics.rejection.mean:.0%}." in STROKE


def test_what_unequal_dropout_does_to_each_rule():
    study = example("numeric-dropout")
    cells = simulate(study).items
    for rule in study["designs"]:
        shares = [f"{cell.metrics.p_star.mean:.0%}" for cell in cells if cell.design.rule == rule]
        assert row(DROPOUT, rule) == shares
    assert max(cell.metrics.p_star.mcse for cell in cells) < 0.005
