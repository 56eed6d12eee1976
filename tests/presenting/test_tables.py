"""The vocabulary, and the tables that every front end shows."""

import math

import pytest

from trialbandit import Study, simulate
from trialbandit.report.presenting.measures import POWER, TYPE_ONE_ERROR, Measure
from trialbandit.report.presenting.methods import analysis_sentence
from trialbandit.report.presenting.numbers import (
    Estimate,
    format_bound,
    format_column,
    format_estimate,
)
from trialbandit.report.presenting.slices import slices
from trialbandit.report.presenting.tables import tables
from trialbandit.report.presenting.vocabulary import arm_name, missingness_phrase
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.missingness import Rates

BEST = {"rule": "FR", "stopping": {"compare": "best", "efficacy": {"probability": 0.95}}}


def study_of(success=(0.3, 0.6), n=60, **study):
    scenario = {"success": success, "n": n}
    return {"scenarios": scenario, "designs": "FR", "replications": 400, "seed": 3, **study}


def simulated(study):
    results = simulate(study)
    return results.request, {cell.index: cell.model_dump(mode="json") for cell in results.items}


def by_kind(study, cells):
    return {table.kind: table for table in tables(study, slices(Grid(study), Filters()), cells)}


def as_engine_one(cell):
    metrics = {k: v for k, v in cell["metrics"].items() if k not in ("power", "false_rejection")}
    return cell | {"metrics": metrics}


def test_numbers():
    assert format_estimate(Estimate(0.9012, 0.003), is_share=True) == "90.1% (0.3)"
    assert format_estimate(Estimate(-0.00001, 0.0004)) == "0.0000 (0.0004)"
    assert format_estimate(Estimate(1.0, 0.0), is_share=True) == "100%"
    assert format_estimate(Estimate(0.500003, 0.000017), is_share=True) == "50.00% (<0.01)"
    assert format_estimate(Estimate(300, math.nan)) == "300"
    assert format_estimate(Estimate(math.nan, math.nan)) == "-"
    column = [Estimate(0.5, 0.0002), Estimate(0.7, 0.003), Estimate(0.8, 0.004)]
    assert format_column(column, True) == ["50.0% (<0.1)", "70.0% (0.3)", "80.0% (0.4)"]
    bounds = [1.904, 1.9, 2.12345, 1.959963984540054, None]
    assert list(map(format_bound, bounds)) == ["1.904", "1.900", "2.12345", "1.960", "none"]


@pytest.mark.parametrize(
    ("study", "headings"),
    [
        (study_of((0.3, 0.3)), ["Design", "Type I error", "Share on experimental arms"]),
        (study_of(), ["Design", "Power", "Share on the best arm"]),
        (study_of(analysis={"alternative": "less"}), ["Design", "Type I error"]),
        (study_of((0.3, 0.3, 0.6)), ["Design", "Power", "Type I error"]),
        (
            study_of(n=[40, 60], analysis={"calibrate": True}),
            ["n", "Design", "Power", "Critical value (z)"],
        ),
        (
            study_of(missingness={"sweep": [0, 0.2]}, imputation=["none", "mean"]),
            ["Design", "Missing", "Imputation", "Share on experimental arms", "Power"],
        ),
    ],
)
def test_the_columns_follow_from_the_study(study, headings):
    assert by_kind(*simulated(study))["results"].headings[: len(headings)] == headings


def test_what_does_not_vary_is_said_once_in_the_users_terms():
    deaths = {"name": "hoped for", "failure": [0.4, 0.25], "n": 60, "drift": 0.1}
    study = study_of(scenarios=deaths, missingness=[[0, 0.3]], arm_names=["usual care", "drug"])
    assert by_kind(*simulated(study))["results"].caption == (
        "Operating characteristics in the scenario 'hoped for' (failure rates of 0.4 on usual care "
        "and 0.25 on drug, falling by 0.1 during the trial), with n = 60, 30% of outcomes missing "
        "on drug and no imputation."
    )


def test_many_arms_have_a_row_each_and_no_more_columns():
    study, cells = simulated(study_of([0.3 + arm / 20 for arm in range(8)], n=200))
    found = by_kind(study, cells)
    assert max(len(table.headings) - table.settings for table in found.values()) <= 5
    assert [row[1] for row in found["arms"].rows] == ["control", *(f"arm {k}" for k in range(1, 8))]
    coverage = float(found["estimation"].rows[7][-1].split("%")[0])
    assert coverage == pytest.approx(100 * cells[0]["arms"][7]["coverage"]["mean"], abs=0.051)


def test_some_cells_give_a_piece_of_the_same_table():
    study, cells = simulated(study_of(n=[40, 60], designs=["FR", "UCB"]))
    whole, piece = by_kind(study, cells)["results"], by_kind(study, {2: cells[2]})["results"]
    assert (piece.caption, piece.headings) == (whole.caption, whole.headings)
    assert [row[:2] for row in piece.rows] == [["60", "FR"]]
    assert by_kind(study, {}) == {}


@pytest.mark.parametrize(
    ("success", "power", "error"),
    [
        ((0.3, 0.3, 0.2), None, "rejection"),
        ((0.3, 0.5, 0.6), "rejection", None),
        ((0.3, 0.3, 0.6), "arms.2.rejection", "arms.1.rejection"),
    ],
)
def test_engine_one_gives_power_and_type_one_error_where_they_follow(success, power, error):
    cell = as_engine_one(simulated(study_of(success))[1][0])
    stored = {f"arms.{k}.rejection": cell["arms"][k]["rejection"] for k in (1, 2)}
    stored |= {"rejection": cell["metrics"]["rejection"], None: {"mean": None}}
    assert (POWER.summary(cell), TYPE_ONE_ERROR.summary(cell)) == (stored[power], stored[error])


def test_engine_one_is_not_guessed_at_where_they_do_not():
    study, cells = simulated(study_of((0.3, 0.3, 0.6, 0.6)))
    table = by_kind(study, {0: as_engine_one(cells[0])})["results"]
    assert (table.rows[0][1], "%" in table.rows[0][2]) == ("-", True)
    assert table.notes[0].startswith("Power over some arms but not all was not stored")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "a one-sided score test for a higher success rate, at alpha = 2.5%."),
        ({"success": (0.3, 0.3, 0.3)}, "z = 2.241 (Bonferroni)"),
        ({"analysis": {"critical_value": 2.1234}}, "set to z = 2.1234."),
        ({"analysis": {"margin": 0.1}}, "non-inferiority with a margin of 0.1"),
        ({"analysis": {"calibrate": True}}, "calibrated"),
        ({"missingness": 0.1, "analysis": {"missing": "failure"}}, "analysed as failures"),
        ({"designs": BEST}, "being best, under a Beta(1, 1) prior"),
    ],
)
def test_the_analysis_in_a_sentence(changes, words):
    assert words in analysis_sentence(Study(**study_of(**changes)))


def test_a_search_for_the_best_arm_has_no_control():
    study = Study(**study_of(designs=BEST))
    assert (arm_name(study, 0), Measure("p_star").label(study)) == ("arm 0", "Share on arm 1")
    rates = Rates((0.1, 0.0), (0.2, 0.2))
    assert missingness_phrase(study, rates) == (
        "10% of successes and 20% of failures missing on arm 0, 20% of failures on arm 1"
    )


def test_a_large_grid_gives_up_scenarios_before_what_it_compares():
    names = [f"S{number}" for number in range(1, 13)]
    study = {"scenarios": names, "designs": ["FR", "UCB"], "imputation": ["none", "mean"]}
    [whole] = slices(Grid(Study.model_validate(study)), Filters())
    part = whole.within(12)
    assert [scenario.value.name for scenario in part.scenarios] == ["S1", "S6", "S12"]
    assert (part.designs, part.imputation) == (whole.designs, whole.imputation)
    assert whole.within(1).size == 1
