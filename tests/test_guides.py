"""The numbers in the guide to fixing a design are those of its example."""

import json
import re
from pathlib import Path

import pytest

from trialbandit import simulate

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "docs/fixing-a-design.md").read_text()
STUDY = json.loads((ROOT / "examples/fixing-a-design.json").read_text())


@pytest.fixture(scope="module")
def results():
    return simulate(STUDY)


def row(title):
    return re.search(rf"^\| {re.escape(title)} \| (.*) \|$", GUIDE, re.MULTILINE)[1].split(" | ")


def cells(results, scenario, design):
    return [c for c in results.items if (c.scenario.name, c.design.label) == (scenario, design)]


def rejections(some):
    return [f"{cell.metrics.rejection.mean:.1%}" for cell in some]


def test_the_fixed_designs(results):
    planned = [cells(results, "hoped for", design)[0] for design in ("Blocks", "Adaptive")]
    assert results.warnings == []
    assert row("patients") == [str(cell.scenario.n) for cell in planned]
    assert row("critical value") == [f"{cell.analysis.critical_value:.3f}" for cell in planned]
    errors = [f"{cell.calibration.critical_value_mcse:.3f}" for cell in planned]
    assert row("its Monte Carlo error") == errors
    on_placebo = [f"{cell.scenario.n * (1 - cell.metrics.p_star.mean):.0f}" for cell in planned]
    assert row("patients on placebo, if the drug works") == on_placebo


@pytest.mark.parametrize("design", ["Blocks", "Adaptive"])
def test_the_type_one_errors(results, design):
    assert row(f"type I error, {design}") == rejections(cells(results, "no effect", design))


def test_the_figure_and_the_finding_show_where_the_designs_fail(results):
    _, type_one_error = results.figure().axes
    drawn = [[f"{rate:.1%}" for rate in line.get_ydata()] for line in type_one_error.lines[:2]]
    assert drawn == [row("type I error, Blocks"), row("type I error, Adaptive")]
    [finding] = [finding for finding in results.findings() if finding.kind == "robustness"]
    rate = re.search(r"Both designs fail at (\d+%)", GUIDE)[1]
    assert re.search(rf"at {rate} for Blocks \(.*?\) and Adaptive", finding.text)


def test_the_remedies():
    analyses = json.loads(re.search(r"```json\n(.*?)```", GUIDE, re.DOTALL)[1])
    results = simulate(STUDY | {"designs": STUDY["designs"][0], "analysis": analyses})
    for place, analysis in enumerate(analyses):
        nulls = cells(results, "no effect", "Blocks")[place :: len(analyses)]
        fixed = [str(nulls[0].scenario.n), f"{nulls[0].analysis.critical_value:.3f}"]
        assert row(analysis["label"]) == fixed + rejections(nulls[::2])
