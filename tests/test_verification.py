"""The verification program, on files in the authors' layout whose true values are known."""

import math

import pytest

from trialbandit.verification.agreement import check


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
    groups = {group.names: group for group in check(published(0.5), None, 1, lambda done: None)}
    assert {names: len(group.z) for names, group in groups.items() if group.passes} == {
        ("p_star", "FR", "mean"): 2,
        ("p_star", "all", "all"): 2,
        ("RARtrials", "RPW", "none"): 4,
        ("Tackney and Villar", "RBI", "failure"): 2,
        ("Tackney and Villar", "RTS", "none"): 2,
    }


def test_a_small_error_is_caught(published, deployment):
    run = deployment.run("verify", published(0.506), "--sample", 1)
    assert (run.returncode, "DISAGREES" in run.stdout) == (1, True)


def test_a_folder_without_results_is_explained(deployment, tmp_path):
    run = deployment.run("verify", tmp_path)
    assert (run.returncode, "no published results" in run.stderr) == (2, True)
