"""Tables for plans, for several analyses, and in the study's own words."""

import re
from statistics import NormalDist

import pytest

from tests.support.studies import NO_CONTROL, PLANNED
from trialbandit import Study, simulate
from trialbandit.report.presenting.bounds import Bound, format_bounds
from trialbandit.report.presenting.methods import analysis_sentence
from trialbandit.report.presenting.numbers import Estimate, format_column

NORMAL = NormalDist()
BASE = {"designs": "FR", "replications": 400, "seed": 2}


@pytest.fixture(scope="module")
def planned():
    return simulate(PLANNED)


@pytest.fixture(scope="module")
def no_control():
    return simulate(NO_CONTROL)


def of_kind(results, kind):
    return [table for table in results._finished().first_tables()[0] if table.kind == kind]


def column(table, heading):
    return [row[table.headings.index(heading)] for row in table.rows]


def shows(text, value):
    """Whether an entry opens with this number, to the places that it has."""
    number = text.split()[0].rstrip("%")
    return number == f"{value * (100 if '%' in text else 1):z.{len(number.partition('.')[2])}f}"


def test_a_plans_designs_are_stated_as_in_a_protocol(planned):
    [table] = of_kind(planned, "designs")
    plain, looking, own = planned.items[0:6:2]
    assert table.caption.endswith("0.25 on arm 1), with 5% of outcomes missing.")
    n, c, error = plain.scenario.n, plain.analysis.critical_value, plain.calibration
    missing = (
        "0% of successes, 0% / 10% of failures" if error.null_missingness.on_failure[1] else "none"
    )
    bound = f"{c:.3f} ({error.critical_value_mcse:.3f})"
    interval = f"{n} ({plain.search.n_low}-{plain.search.n_high})"
    assert table.rows[0] == ["FR", interval, bound, f"0.6; missing {missing}", str(n), bound]
    assert column(table, "Look at")[1:3] == [str(look.followed) for look in looking.looks]
    c, error = looking.analysis.critical_value, looking.calibration.critical_value_mcse
    assert table.rows[1][-1] == f"{1.5 * c:.3f} ({1.5 * error:.3f})"
    assert table.rows[3][2:] == ["2.200", "-", str(own.scenario.n), "2.200"]


def test_no_scenario_of_a_plan_seems_to_have_its_own_search(planned):
    for table in of_kind(planned, "results"):
        assert "power" not in " ".join([table.caption, *table.notes])
        assert not any(heading.startswith(("n needed", "Critical")) for heading in table.headings)


def test_without_a_plan_each_cell_is_said_to_have_its_own():
    results = simulate({key: PLANNED[key] for key in BASE} | {"scenarios": ["S2", "S8"]})
    assert of_kind(results, "designs") == []
    assert "no plan" not in " ".join(results._finished().answer().notes)
    results = simulate(BASE | {"scenarios": ["S2", "S8"], "analysis": {"calibrate": True}})
    assert "each combination of settings has its own" in results._finished().answer().notes[-1]


def test_the_answer_sets_designs_against_truths(planned):
    table = planned._finished().answer()
    assert table.headings[-2:] == ["Power: hoped for", "Type I error: no effect"]
    for row, hoped, null in zip(table.rows, planned.items[:6], planned.items[6:], strict=True):
        assert (row[0], row[2].split()[0]) == (hoped.design.label, str(hoped.scenario.n))
        assert shows(row[-2], hoped.metrics.power.mean)
        assert shows(row[-1], null.metrics.false_rejection.mean)
    assert "leaves out" not in " ".join(table.notes)


def test_many_scenarios_get_rows_and_what_is_left_out_is_counted():
    sizes = list(range(20, 60, 2))
    scenarios = [{"success": rates, "n": sizes} for rates in ([0.3, 0.3], [0.3, 0.6], [0.3] * 3)]
    results = simulate(BASE | {"scenarios": scenarios})
    table = results._finished().answer()
    assert table.headings == ["Scenario", "Design", "Power", "Type I error"]
    assert (len(table.rows), table.rows[-1][0]) == (32, "0.3 vs 0.6, n = 58")
    assert shows(table.rows[-1][2], results.items[39].metrics.power.mean)
    assert table.notes[-1] == "This table leaves out 28 of the 60 scenarios."


def test_each_analysis_has_its_row_and_its_error_rate():
    analyses = [{"label": "better"}, {"label": "no worse", "margin": 0.2}]
    results = simulate(BASE | {"scenarios": "S2", "analysis": analyses})
    [table], (better, no_worse) = of_kind(results, "results"), results.items
    assert column(table, "Analysis") == ["better", "no worse"]
    assert (column(table, "Power")[0], column(table, "Type I error")[1]) == ("-", "-")
    assert shows(column(table, "Power")[1], no_worse.metrics.power.mean)
    assert shows(column(table, "Type I error")[0], better.metrics.false_rejection.mean)


def test_what_analyses_share_is_said_once():
    analyses = [{"label": "seen"}, {"label": "all", "missing": "failure"}]
    text = analysis_sentence(Study(**BASE, scenarios="S2", missingness=0.1, analysis=analyses))
    assert text.count("score test") == 1
    assert text.endswith(
        "Analysis 'seen': Missing outcomes are left out of the analysis. "
        "Analysis 'all': Missing outcomes are analysed as failures."
    )


def test_a_scenario_that_gave_failure_is_tabulated_in_failures():
    results = simulate(BASE | {"scenarios": {"failure": [0.6, 0.3], "n": 50}, "designs": "UCB"})
    [cell], [benefit], [bias] = (
        results.items,
        *(of_kind(results, k) for k in ("patients", "estimation")),
    )
    assert shows(column(benefit, "Failures")[0], 50 - cell.metrics.ens.mean)
    assert shows(column(benefit, "Excess failures")[0], cell.metrics.regret.mean)
    assert shows(column(bias, "Bias of the failure rate, control")[0], -cell.arms[0].bias.mean)
    assert shows(column(bias, "Bias of the effect")[0], -cell.arms[1].effect_bias.mean)


def test_probabilities_stay_probabilities_when_calibrated(no_control):
    table, tuned = of_kind(no_control, "looks")[0], no_control.items[1]
    c, error = tuned.analysis.critical_value, tuned.calibration.critical_value_mcse
    calibrated = f"{NORMAL.cdf(c):.4f} ({NORMAL.pdf(c) * error:.4f})"
    assert column(table, "Efficacy bound (probability)") == ["0.9750"] * 2 + [calibrated] * 2
    assert set(column(table, "Futility bound (probability)")) == {"0.01"}


def test_bounds_have_like_places_and_are_never_certain():
    written = [Bound(NORMAL.inv_cdf(q), "probability") for q in (0.975, 0.99)]
    assert format_bounds(written) == ["0.975", "0.990"]
    assert format_bounds([Bound(9, "probability"), Bound(None, "z")]) == [">0.99999999", "none"]
    assert format_bounds([Bound(2, "z", 0.0001), written[0]], True) == [
        "z 2.000 (<0.001)",
        "P 0.975",
    ]
    assert format_column([Estimate(120, 0), Estimate(98.26, 0.4)], False) == ["120.0", "98.3 (0.4)"]


def test_a_tie_among_unequal_arms_has_its_type_one_error_explained(no_control):
    equal, tied = (" ".join(table.notes) for table in of_kind(no_control, "results"))
    assert ("tie for best" in equal, "tie for best" in tied) == (False, True)


@pytest.mark.parametrize(("alpha", "crossed"), [(0.025, False), (0.4, True)])
def test_a_calibrated_bound_under_the_futility_bound_is_noted(alpha, crossed):
    stopping = {"looks": [0.5], "efficacy": {"z": 2}, "futility": {"z": [1, None]}}
    analysis = {"calibrate": True, "alpha": alpha}
    design = {"rule": "FR", "stopping": stopping}
    results = simulate(BASE | {"scenarios": "S8", "designs": design, "analysis": analysis})
    assert (results.items[0].looks[0].efficacy_z < 1) == crossed
    assert ("under the futility bound" in " ".join(of_kind(results, "looks")[0].notes)) == crossed


def test_a_notebook_opens_a_plans_designs_and_their_results(planned):
    opened = re.findall("<details open><summary>(.*?)<", planned._repr_html_())
    assert opened == ["The designs as planned", "Operating characteristics"]
