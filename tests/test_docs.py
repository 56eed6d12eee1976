"""The documentation's commands run, and its tables are complete."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import trialbandit
from tests.support.r import PACKAGE
from trialbandit.settings import Settings
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.forms import Futility
from trialbandit.study.request.plan import Plan
from trialbandit.study.request.rules import RULES
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.stopping import Stopping
from trialbandit.study.results.cell import ArmMetrics, Calibration, TrialMetrics
from trialbandit_service.problems import PROBLEMS

ROOT = Path(__file__).parents[1]
# Its snippets are parts of the source, and not programs.
NEW_RULE = "docs/adding-a-rule.md"
REFERENCE = ("api", "deployment", "model", "rules", "looks", "decisions", "analysis", "numeric")


def page(name):
    return (ROOT / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def pages_with(language):
    paths = [ROOT / "README.md", PACKAGE / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    names = [path.relative_to(ROOT).as_posix() for path in paths]
    return [name for name in names if blocks(name, language) and name != NEW_RULE]


@pytest.fixture
def clone(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def aimed_at(service, *snippets):
    """Snippets as one program, which calls the tests' service and not the reader's."""
    code = "\n".join(snippets)
    assert "Client()" not in code
    return code.replace(":8000", f":{service.port}")


def shell(code, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, **variables}
    return subprocess.check_output(["bash", "-ec", code], cwd=folder, env=environment).decode()


@pytest.mark.parametrize(
    ("name", "place", "made"),
    [
        ("README.md", 1, '"p_star"'),
        ("docs/recipes.md", 0, "results.csv"),
        ("docs/recipes.md", 1, "ons.png"),
    ],
)
def test_a_shell_recipe_runs(service, clone, name, place, made):
    output = shell(aimed_at(service, blocks(name, "sh")[place]), clone)
    assert made in output or (clone / made).stat().st_size


@pytest.mark.parametrize("name", pages_with("python"))
def test_a_pages_python_runs(service, clone, name):
    code = aimed_at(service, *blocks(name, "python"))
    done = subprocess.run([sys.executable, "-c", code], cwd=clone, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", pages_with("r"))
def test_a_pages_r_runs_without_a_warning(r, service, clone, name):
    code = aimed_at(service, "options(warn = 2)", *blocks(name, "r"))
    assert r.run(*r.script(code), cwd=clone, TRIALBANDIT_URL=service.url)


def test_a_rule_can_be_added_as_its_page_says(tmp_path):
    parameters, stage = blocks(NEW_RULE, "python")
    copy = shutil.copytree(ROOT / "trialbandit", tmp_path / "trialbandit")
    design, family = copy / "study/request/rules.py", copy / "engine/rules/upper_bound.py"
    design.write_text(
        design.read_text().replace("AnyRule = ", f"{parameters}AnyRule = Optimist | ")
    )
    family.write_text(
        f"{family.read_text()}from trialbandit.study.request.rules import Optimist\n{stage}"
    )
    (trying,) = blocks(NEW_RULE, "sh")
    cache = str(tmp_path / "cache")
    output = shell(trying, tmp_path, PYTHONPATH=str(tmp_path), TRIALBANDIT_CACHE_DIR=cache)
    assert "Optimist (width=2)" in output


def test_the_bounds_that_the_guide_says_to_write_are_those_that_calibration_found():
    study = json.loads(page("examples/interim-looks.json"))
    study |= {"scenarios": study["scenarios"][1], "designs": study["designs"][1]}
    [cell] = trialbandit.simulate(study).items
    advised = re.search(r'`"efficacy": (\{"z": .*?)`', page("docs/interim-looks.md"))[1]
    assert json.loads(advised)["z"] == [round(look.efficacy_z, 3) for look in cell.looks]


def test_everything_public_is_documented():
    text = "".join(page(f"docs/{name}.md") for name in REFERENCE)
    names = [*PROBLEMS, *RULES, *trialbandit.__all__, *map(str.upper, Settings.model_fields)]
    for model in (
        TrialMetrics,
        ArmMetrics,
        Analysis,
        Calibration,
        Plan,
        Stopping,
        Futility,
        SizeSearch,
        *RULES.values(),
    ):
        names += set(model.model_fields) - {"rule", "label"}
    assert [name for name in names if f"`{name}" not in text] == []


def test_every_link_leads_to_a_file_and_its_heading():
    broken = []
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
            target = path.parent / name if name else path
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((path.name, name, anchor))
    assert broken == []


@pytest.mark.parametrize("name", ["docs/architecture.md", NEW_RULE])
def test_every_source_path_exists(name):
    folders = ("trialbandit", "service", "worker", "tests")
    sources = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    paths = re.findall(r"`((?:\w+/)+\w+\.py)`", page(name))
    assert paths
    assert [path for path in paths if not any(s.endswith(f"/{path}") for s in sources)] == []


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
