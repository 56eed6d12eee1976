"""Findings and tables for trials that can stop early, and for sizes that were sought."""

import pytest

from trialbandit import simulate
from trialbandit.report.document.study_in_words import simulating
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

HOPED = {"name": "hoped", "success": [0.3, 0.6], "n": 120}
SEQUENTIAL = {"looks": [0.5], "efficacy": {"spending": "pocock"}, "futility": {"z": [0, None]}}
BEST = {"looks": {"every": 4}, "compare": "best", "efficacy": {"probability": 0.99}}


def run(scenarios, *designs, **study):
    return simulate(
        {"scenarios": scenarios, "designs": designs, "replications": 2500, "seed": 5, **study}
    )


def said(results, kind):
    return [finding for finding in results.findings() if finding.kind == kind]


def table(results, kind):
    return next(table for table in results._finished().first_tables()[0] if table.kind == kind)


@pytest.fixture(scope="module")
def searched():
    lopsided = {"rule": "FR", "ratio": [1, 30], "label": "thirty to one"}
    tilted = {"rule": "FR", "ratio": [1, 4], "label": "1:4"}
    return run(HOPED | {"n": {"power": 0.8, "max": 250}}, "FR", tilted, lopsided)


def test_a_search_states_each_size_and_warns_of_a_target_out_of_reach(searched):
    short, needs = said(searched, "sample_size")
    equal, tilted, _ = searched.items
    assert (short.level, short.cells, needs.cells) == ("caution", [2], [0, 1])
    assert "not enough for 80% power: 'thirty to one' has" in short.text
    assert needs.text == (
        f"For 80% power in 'hoped', FR needs {equal.scenario.n} patients (95% Monte Carlo interval "
        f"{equal.search.n_low} to {equal.search.n_high}) and 1:4 needs {tilted.scenario.n} "
        f"({tilted.search.n_low} to {tilted.search.n_high})."
    )
    [benefit] = said(searched, "benefit")
    assert f"an n of {tilted.scenario.n} against {equal.scenario.n}" in benefit.text
    assert said(searched, "power") == []


def test_a_searchs_table_leads_with_each_cells_own_n(searched):
    found, equal = table(searched, "results"), searched.items[0]
    assert found.rows[0][1] == f"{equal.scenario.n} ({equal.search.n_low}-{equal.search.n_high})"
    assert (found.rows[2][1], "250" in found.caption) == ("over 250", False)


def test_many_searches_are_given_as_a_range():
    scenarios = [{"success": [0.2, p], "n": {"power": 0.8}} for p in (0.5, 0.6, 0.7, 0.8)]
    results = run(scenarios, "FR", replications=300)
    sizes = [cell.scenario.n for cell in results.items]
    [needs] = said(results, "sample_size")
    assert needs.text.endswith(f"FR needs {min(sizes)} to {max(sizes)} patients.")


def test_what_stopping_saves():
    results = run(HOPED, "FR", {"rule": "FR", "label": "GS", "stopping": SEQUENTIAL})
    cell = results.items[1]
    [saving], size = said(results, "sample_size"), cell.metrics.sample_size.mean
    assert f"{size:.1f} of 120 ({1 - size / 120:.0%} fewer) for GS." in saving.text
    assert table(results, "results").headings[1:3] == ["Power", "Expected size"]
    assert table(results, "results").rows[0][2] == "120.0"
    interim, final = table(results, "looks").rows
    assert interim[:4] == ["GS", "60", f"{cell.looks[0].efficacy_z:.3f}", "0.000"]
    assert interim[4].startswith(f"{100 * cell.looks[0].efficacy.mean:.1f}%")
    assert final[3] == "none"


def test_looks_that_never_stop_save_nothing():
    assert said(run(HOPED, {"rule": "FR", "stopping": {"looks": [60]}}), "sample_size") == []


def test_many_looks_are_pooled_and_a_trial_with_no_control_names_none():
    results = run(HOPED | {"success": [0.3, 0.6, 0.6]}, {"rule": "FR", "stopping": BEST})
    rows, looks = table(results, "looks").rows, results.items[0].looks
    assert (len(looks), len(rows), rows[0][1], rows[-1][1]) == (30, 11, "4-12", "120")
    shown = sum(float(row[-1].split("%")[0]) for row in rows)
    assert shown == pytest.approx(100 * results.items[0].metrics.rejection.mean, abs=11 * 0.05)
    assert [row[1] for row in table(results, "arms").rows] == ["arm 0", "arm 1", "arm 2"]
    # Either of two equally good arms winning is not what alpha is about.
    assert results.items[0].metrics.false_rejection.mean > 0.04
    [tie] = said(results, "type_one_error")
    assert (tie.level, tie.text[:23]) == ("info", "Where the best arms tie")


@pytest.mark.parametrize(("version", "bisects"), [("2", False), ("3", True)])
def test_the_methods_say_how_that_engine_version_found_n(version, bisects):
    scenario = {"success": [0.3, 0.5], "n": {"power": 0.8}}
    grid = read_study({"scenarios": scenario, "designs": "FR"}, Limits())
    assert ("bisection" in " ".join(simulating(grid, version))) == bisects
