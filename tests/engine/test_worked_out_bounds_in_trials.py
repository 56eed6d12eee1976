"""Whole studies that use worked-out bounds, a multiplicity or a superiority margin."""

import csv
import io

import pytest

from tests.support.studies import numbers, one_cell, whole_trace
from trialbandit import simulate
from trialbandit.study.results.records import columns, csv_text

TWO, FOUR = {"success": [0.3, 0.5], "n": 200}, {"success": [0.4] * 4, "n": 800}
STOPPING = {
    "looks": [0.3, 0.6],
    "efficacy": {"spending": "kim_demets", "gamma": 2, "skip": [0]},
    "futility": {"spending": "hwang_shih_decani", "gamma": -2, "power": 0.9, "binding": True},
}
LOOKING = {"rule": "FR", "stopping": STOPPING}


@pytest.mark.parametrize("multiplicity", ["dunnett", "none"])
@pytest.mark.parametrize("design", ["FR", LOOKING], ids=["fixed", "with looks"])
def test_at_two_arms_any_multiplicity_gives_the_plain_trial(design, multiplicity):
    plain, adjusted = (
        one_cell(TWO, design, analysis=a) for a in ({}, {"multiplicity": multiplicity})
    )
    assert (numbers(adjusted), adjusted.looks) == (numbers(plain), plain.looks)


def test_dunnett_holds_alpha_for_the_family_and_none_for_each_comparison():
    dunnett, none = (
        one_cell(FOUR, "PBR", analysis={"multiplicity": way}, replications=50_000)
        for way in ("dunnett", "none")
    )
    for rate in (dunnett.metrics.false_rejection, *(arm.rejection for arm in none.arms[1:])):
        assert rate.mean == pytest.approx(0.025, abs=4 * rate.mcse)
    assert none.metrics.false_rejection.mean > 0.055


def test_a_planned_design_holds_its_level_at_the_margin_and_reaches_its_power():
    scenarios = [{"success": [0.3, 0.6], "n": {"power": 0.8}}, {"success": [0.3, 0.4]}]
    study = {"scenarios": scenarios, "designs": LOOKING, "plan": {}, "seed": 1}
    hoped, null = simulate(study | {"analysis": {"superior_by": 0.1, "calibrate": True}}).items
    power, error = hoped.metrics.power, null.metrics.false_rejection
    assert power.mean == pytest.approx(0.8, abs=4 * power.mcse)
    # The critical value's error adds as much variance again.
    assert error.mean == pytest.approx(0.025, abs=4 * 2**0.5 * error.mcse)


def test_a_calibrated_value_that_is_written_in_gives_the_same_trials():
    design = {
        "rule": "FR",
        "stopping": STOPPING | {"futility": {"predictive": 0.1, "binding": True}},
    }
    found = one_cell(TWO, design, analysis={"calibrate": True})
    written = one_cell(TWO, design | {"critical_value": found.analysis.critical_value})
    assert written.looks == found.looks


def test_a_trace_has_its_cells_bounds():
    scenario, analysis = FOUR | {"success": [0.4, 0.5, 0.5, 0.5]}, {"multiplicity": "dunnett"}
    cell = one_cell(scenario, LOOKING, analysis=analysis, replications=10)
    looks = whole_trace(scenario, LOOKING, analysis=analysis).looks
    assert looks[1:]
    for traced, look in zip(looks, cell.looks, strict=False):
        assert (traced.efficacy_z, traced.futility_z) == (look.efficacy_z, look.futility_z)


def test_the_table_has_the_new_settings_only_where_they_are_given():
    def row(design, analysis):
        results = simulate({"scenarios": TWO, "designs": design, "analysis": analysis})
        cells = [cell.model_dump(mode="json") for cell in results.items]
        return next(csv.DictReader(io.StringIO("".join(csv_text(columns(results.request), cells)))))

    expected = {
        "analysis.multiplicity": "none",
        "analysis.superior_by": "0.05",
        "design.stopping.efficacy.skip.0": "0",
        "design.stopping.futility.gamma": "-2.0",
    }
    assert expected.items() <= row(LOOKING, {"multiplicity": "none", "superior_by": 0.05}).items()
    assert not expected.keys() & row("FR", {}).keys()
