import json
import os
import pty
import subprocess
import sys

import pytest

from tests.support.impostor import LOGIN_PAGE, impostor
from tests.support.processes import TRIALBANDIT
from tests.support.studies import HOSTILE_NAMES, SMALL, as_json
from trialbandit import ENGINE_VERSION, Results, simulate


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "study.json"
    path.write_text(json.dumps(SMALL, indent=1), encoding="utf-16", newline="\r\n")
    return path


def test_here_and_on_a_server_give_the_same_files(deployment, service, study, tmp_path):
    here = deployment.run("run", study, "--out", "here.json")
    assert (here.returncode, here.stderr) == (0, "")
    assert json.loads((tmp_path / "here.json").read_text())["items"] == as_json(SMALL)
    there = deployment.run("run", study, "--server", service.url, "--out", "there.CSV")
    assert there.stdout.replace("there.CSV", "here.json") == here.stdout
    served = service.http.get(f"/v1/jobs/{there.stderr.split()[1]}/results.csv").content
    assert (tmp_path / "there.CSV").read_bytes() == served


def test_the_other_tables_are_a_flag_away(deployment, study):
    assert "Bias and coverage" not in deployment.run("run", study).stdout
    assert "Bias and coverage" in deployment.run("run", study, "--all-tables").stdout


def test_a_terminal_that_only_knows_ascii(deployment, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert r"Zo\xeb" in deployment.run("run", "-", input=json.dumps(SMALL | {"name": "Zoë"})).stdout


def test_several_files_from_standard_input(deployment, tmp_path):
    outs = ["--out", "r.html", "--out", "r.csv", "--out", "r.json"]
    run = deployment.run("run", "-", *outs, input=json.dumps(SMALL))
    assert run.stdout.endswith("Written to r.html, r.csv and r.json.\n")
    assert "Reproducing this report" in (tmp_path / "r.html").read_text()
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 3
    assert Results.load(tmp_path / "r.json") == simulate(SMALL)


def test_findings_open_the_output_and_warnings_go_to_standard_error(deployment):
    study = SMALL | {"imputation": "failure"}
    run = deployment.run("run", "-", input=json.dumps(study))
    said = " ".join(f"- {finding}" for finding in simulate(study).findings())
    assert " ".join(run.stdout.split()).startswith(said)
    assert run.stderr.startswith("warning: /imputation/0: Only the allocation rule")


def test_a_terminal_gets_a_progress_bar_and_names_as_plain_text(deployment, study):
    study.write_text(
        json.dumps(SMALL | {"designs": [{"rule": "FR", "label": n} for n in HOSTILE_NAMES]})
    )
    ours, theirs = pty.openpty()
    environment = deployment.environment() | {"TERM": "xterm", "COLUMNS": "200"}
    process = subprocess.Popen(
        [TRIALBANDIT, "run", study], env=environment, stdout=theirs, stderr=theirs
    )
    shown = b""
    while b"--out saves" not in shown:
        shown += os.read(ours, 65536)
    assert process.wait() == 0
    for descriptor in (ours, theirs):
        os.close(descriptor)
    assert b"Simulating" in shown
    assert all(name.replace("\x1b", r"\x1b") in shown.decode() for name in HOSTILE_NAMES)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b'{"scenarios": "S1", "designs": ["UBC"]}', [], "/designs/0: This is not a known rule"),
        ('{"name": "é"}'.encode("cp1252"), [], "Windows code page"),
        (None, [], "study.json: No such file"),
        (b"{}", ["--out", "results.xlsx"], ".json, .csv, .html"),
        (b"{}", ["--out", "nowhere/results.csv"], "cannot write"),
        (b"{}", ["--out", "fine.csv", "--out", "study.json"], "overwrite the study"),
    ],
)
def test_bad_input_is_explained(deployment, study, content, options, words):
    study.write_bytes(content) if content else study.unlink()
    run = deployment.run("run", study, *options)
    assert (run.returncode, run.stdout, words in run.stderr) == (2, "", True), run.stderr
    assert "Traceback" not in run.stderr


def test_a_failed_run_leaves_an_earlier_file_alone(deployment, service, study, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    run = deployment.run("run", study, "--server", f"{service.url}/elsewhere", "--out", "out.csv")
    assert (run.returncode, (tmp_path / "out.csv").read_text()) == (3, "earlier")


def test_help_loads_nothing_heavy():
    code = "import sys, trialbandit_cli.commands; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "fastapi", "sqlalchemy", "pydantic"} & set(loaded)


def test_the_line_that_serve_prints_gives_a_result(service):
    [line] = [line for line in service.log.splitlines() if line.startswith("curl")]
    assert json.loads(subprocess.check_output(line, shell=True))["items"][0]["metrics"]


def test_a_login_page_in_place_of_the_service_is_explained(deployment):
    with impostor(LOGIN_PAGE) as url:
        run = deployment.run("run", "-", "--server", url, input=json.dumps(SMALL))
    assert (run.returncode, run.stderr.count("\n")) == (3, 1)
    assert "login page" in run.stderr


def test_a_port_in_use_and_a_worker_without_a_broker_are_explained(deployment, service):
    assert "Cannot listen" in deployment.run("serve", "--port", service.port).stderr
    assert "TRIALBANDIT_BROKER_URL" in deployment.run("worker").stderr


def test_the_version_names_the_engine(deployment):
    assert f"engine version {ENGINE_VERSION}" in deployment.run("--version").stdout
