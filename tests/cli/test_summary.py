"""What `trialbandit run` prints is legible in a narrow terminal."""

import re

import pytest
from rich.cells import cell_len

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
    show_results(done, [])
    lines = capsys.readouterr().out.splitlines()
    assert max(map(cell_len, lines)) <= columns
    squeezed = [re.sub(" +", " ", line) for line in lines]
    table = done.first_tables()[0][0]
    for row in table.rows:
        assert sum(line.endswith(" ".join(row[table.settings - 1 :])) for line in squeezed) == 1
    assert all(setting in " ".join(squeezed) for row in table.rows for setting in row[:3])


def test_a_large_study_shows_some_of_every_design(capsys):
    sweep = {"sweep": [rate / 20 for rate in range(12)], "arms": "each"}
    study = {"scenarios": "S8", "designs": ["FR", "UCB"], "missingness": sweep, "replications": 5}
    show_results(simulate(study)._finished(), [])
    text = capsys.readouterr().out
    assert re.search(r"^UCB +none", text, re.MULTILINE)
    assert "8 of 288 cells" in " ".join(text.split())
