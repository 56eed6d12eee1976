"""What `trialbandit run` prints is legible in a narrow terminal."""

import re

import pytest
from rich.cells import cell_len

from tests.support.studies import PLANNED
from trialbandit import simulate
from trialbandit_cli.summary import show_results

WIDE = {
    "arm_names": ["プラセボ", "low dose", "high dose"],
    "scenarios": {"success": [0.3, 0.3, 0.5], "n": [60, 90]},
    "designs": ["FR", {"rule": "UCB", "burn_in": 15, "block": 25, "min_probability": 0.1}],
    "missingness": [0, {"on_success": 0.05, "on_failure": [0.1, 0.2, 0.25]}],
    "imputation": ["none", "mean_after_first"],
    "analysis": {"calibrate": True},
    "replications": 400,
    "seed": 1,
}


@pytest.mark.parametrize("columns", [80, 200])
def test_each_row_takes_one_line_and_keeps_its_settings(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    done = simulate(WIDE)._finished()
    show_results(done, [], all_tables=True)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(cell_len, lines)) <= columns
    squeezed = [re.sub(" +", " ", line) for line in lines]
    table = done.first_tables()[0][0]
    for row in table.rows:
        assert any(line.endswith(" ".join(row[table.settings :])) for line in squeezed)
    assert all(setting in " ".join(squeezed) for row in table.rows for setting in row[:3])


def test_a_large_study_shows_some_of_every_design(capsys):
    sweep = {"sweep": [rate / 20 for rate in range(12)], "arms": "each"}
    study = {"scenarios": "S8", "designs": ["FR", "UCB"], "missingness": sweep, "replications": 5}
    show_results(simulate(study)._finished(), [])
    text = capsys.readouterr().out
    assert re.search(r"^UCB +none", text, re.MULTILINE)
    assert "leaves out 140 of the 144 missingness settings." in " ".join(text.split())


def test_one_table_answers_a_plan_and_a_flag_gives_the_rest(capsys):
    done = simulate(PLANNED)._finished()
    show_results(done, [])
    text = " ".join(capsys.readouterr().out.split())
    assert "How each design fares" in text
    assert not any(title in text for title in ("Operating characteristics", "Bias and coverage"))
    assert all(" ".join(row[2:]) in text for row in done.answer().rows)
    show_results(done, [], all_tables=True)
    text = capsys.readouterr().out
    assert text.index("The designs as planned") < text.index("Bias and coverage")


def test_a_setting_with_no_room_becomes_a_footnote(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    show_results(simulate(PLANNED)._finished(), [])
    text = capsys.readouterr().out
    assert len(re.findall(r"^ +\[1\] +\d", text, re.MULTILINE)) == len(PLANNED["designs"])
    assert "\n[1] 0% of successes, 0% / 30% of failures\n" in text
