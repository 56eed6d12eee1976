"""The verification program, on files in the authors' layout whose true values are known."""

import json
import math

import pytest

from trialbandit import TrialbanditError
from trialbandit.verification.agreement import check, check_case
from trialbandit.verification.cases import Case, read_cases

# Arm 1's size is Binomial(100, 1/2).
CASE = {
    "title": "a coin",
    "source": "the binomial distribution",
    "study": {"scenarios": {"success": [0.5, 0.5], "n": 100}, "designs": "FR"},
    "expected": [
        {"path": "arms.1.allocated.mean", "value": 50, "error": 0},
        {"path": "arms.1.allocated.sd", "value": 5, "error": 0},
    ],
}


@pytest.fixture
def published(tmp_path):
    def write(mean):
        (folder := tmp_path / "imp05_plots" / "data_imp").mkdir(parents=True)
        rows = ['"","method","Nt","p0","p1","miss0","miss1","pstar1","pstar1_se","scenario"']
        for rule in ("FR", "RPW"):
            rows += [
                f'"1","{rule}",82,0.1,0.4,0,{m},{mean},{0.5 / math.sqrt(82)},8' for m in (0, 0.2)
            ]
        (folder / "pstar_all.csv").write_text("\n".join(rows))
        return tmp_path

    return write


def test_true_values_and_the_other_publications_agree(published):
    folder = published(0.5)
    (folder / "rules.json").write_text(json.dumps([CASE]))
    groups = check(folder, None, 1, lambda done: None)
    assert [group.names for group in groups if not group.passes] == []
    assert {group.names: len(group.z) for group in groups[:6]} == {
        ("p_star", "FR", "mean"): 2,
        ("p_star", "all", "all"): 2,
        ("RARtrials", "RPW", "none"): 4,
        ("Tackney and Villar", "RBI", "failure"): 2,
        ("Tackney and Villar", "RTS", "none"): 2,
        ("rules.json/0, the binomial distribution: a coin", "FR", "none"): 2,
    }
    assert len(groups[6:]) == 34


@pytest.mark.parametrize(
    ("figure", "agrees"),
    [
        ({"path": "arms.1.allocated.mean", "value": 50.3}, False),
        ({"path": "arms.1.allocated.mean", "value": 50.3, "error": 0.1}, True),
        ({"path": "arms.1.allocated.mean", "value": 50.3, "tolerance": 0.3}, True),
        ({"path": "arms.1.allocated.sd", "value": 5.3}, False),
        ({"path": "analysis.critical_value", "value": 1.96}, False),
        ({"path": "analysis.critical_value", "value": 1.96, "tolerance": 1e-4}, True),
        ({"path": "metrics.ens.quantiles.0.5", "value": 50}, True),
        ({"path": "metrics.power.mean", "value": 0.5}, False),
        ({"path": "metrics.power.mean", "value": None}, True),
    ],
    ids=str,
)
def test_a_figure_agrees_within_four_errors_and_its_tolerance(figure, agrees):
    agreement = check_case(Case(**CASE | {"expected": [figure]}), 1)
    assert (agreement.passes, figure["path"] in agreement.names[0]) == (agrees, not agrees)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[{", "looks.json cannot be read"),
        (json.dumps([CASE | {"expected": [{"value": 1}]}]), "/0/expected/0/path"),
        (json.dumps([CASE | {"study": {"designs": "FR"}}]), "looks.json/0.* /scenarios"),
        (
            json.dumps([CASE | {"expected": [{"path": "arms.2", "value": 1}]}]),
            "no number at arms.2",
        ),
    ],
    ids=["not JSON", "no path", "no study", "a wrong path"],
)
def test_a_faulty_case_is_explained(tmp_path, text, words):
    (tmp_path / "looks.json").write_text(text)
    with pytest.raises(TrialbanditError, match=words):
        check_case(*read_cases(tmp_path), 1)


def test_a_small_error_is_caught(published, deployment):
    run = deployment.run("verify", published(0.506), "--sample", 1)
    assert (run.returncode, "DISAGREES" in run.stdout) == (1, True)


def test_a_folder_without_results_is_explained(deployment, tmp_path):
    run = deployment.run("verify", tmp_path)
    assert (run.returncode, "no published results" in run.stderr) == (2, True)
