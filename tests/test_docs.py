"""The documentation's commands run, and its tables are complete."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import trialbandit
from trialbandit.request.design import RULES
from trialbandit.results.cell import ArmMetrics, TrialMetrics
from trialbandit.settings import Settings
from trialbandit_service.problems import PROBLEMS

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "language", "place", "made"),
    [
        ("README.md", "sh", 1, '"p_star"'),
        ("docs/recipes.md", "sh", 0, "ons.png"),
        ("docs/recipes.md", "sh", 1, "results.csv"),
        ("docs/recipes.md", "python", 0, "metrics.rejection.mean"),
    ],
)
def test_a_recipe_runs(service, tmp_path, name, language, place, made):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    code = blocks(name, language)[place].replace(":8000", f":{service.port}")
    command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PATH": path})
    assert made in output.decode() or (tmp_path / made).stat().st_size


def test_everything_public_is_documented():
    text = "".join(page(f"docs/{name}.md") for name in ("api", "deployment", "model"))
    names = [*PROBLEMS, *RULES, *trialbandit.__all__, *map(str.upper, Settings.model_fields)]
    for model in (TrialMetrics, ArmMetrics, *RULES.values()):
        names += set(model.model_fields) - {"rule", "label"}
    assert [name for name in names if f"`{name}" not in text] == []
