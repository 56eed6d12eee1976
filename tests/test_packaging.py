"""The wheel, the Dockerfile and the compose file, as far as they can be tried without Docker."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

from tests.support.servers import free_port, program
from tests.support.studies import SMALL, as_json

ROOT, BIN = Path(__file__).parents[1], Path(sys.executable).parent


def test_the_wheel_serves_outside_the_checkout(deployment, tmp_path, monkeypatch):
    subprocess.run(
        [BIN / "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert not (tmp_path / "site" / "migrations").exists()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    where = "import trialbandit.settings as s; print(s.bundled('migrations'))"
    found = subprocess.check_output([sys.executable, "-c", where], cwd=tmp_path, text=True)
    assert found.strip() == str(tmp_path / "site" / "trialbandit" / "migrations")

    api = deployment.serve("--workers", "0")
    assert api.job(api.submit(SMALL))["status"] == "queued"
    for path in ("/", "/static/main.js", "/static/examples/first-study.json"):
        assert api.http.get(path).is_success
    assert (tmp_path / "site" / "trialbandit" / "figures" / "templates" / "report.html").exists()


@pytest.mark.parametrize(
    "command",
    [
        ["hadolint", "Dockerfile"],
        ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"],
    ],
    ids=lambda command: command[0],
)
def test_the_container_files_pass_their_linters(command):
    linter = program(command[0], command[0], [BIN])
    run = subprocess.run([linter, *command[1:]], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_the_compose_files_commands_and_settings_work_as_local_processes(
    deployment, postgres, redis
):
    text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", (ROOT / "docker-compose.yml").read_text())
    published = [
        port for s in yaml.safe_load(text)["services"].values() for port in s.get("ports", [])
    ]
    assert published == ["127.0.0.1:8000:8000"]

    port = free_port()
    postgres.new_database("trialbandit")
    local = {
        "trialbandit:trialbandit@postgres:5432": f"postgres@127.0.0.1:{postgres.port}",
        "redis:6379": f"127.0.0.1:{redis.port}",
        "5432": postgres.port,
        "6379": redis.port,
        "8000": port,
        "0.0.0.0": "127.0.0.1",
    }
    text = re.sub("|".join(map(re.escape, local)), lambda found: str(local[found[0]]), text)
    services = yaml.safe_load(text)["services"]
    settings = services["api"]["environment"]
    deployment.settings = {k.removeprefix("TRIALBANDIT_"): v or "" for k, v in settings.items()}

    assert deployment.run(*services["migrate"]["command"]).returncode == 0
    deployment.start(*services["worker"]["command"])
    api = deployment.serve(*services["api"]["command"][1:], port=port)
    assert api.cells(api.submit(SMALL)) == as_json(SMALL)

    def healthy(name):
        path = os.pathsep.join([str(BIN), str(postgres.bin), os.environ["PATH"]])
        check = services[name]["healthcheck"]["test"][1:]
        return not subprocess.run(check, env=deployment.environment() | {"PATH": path}).returncode

    assert all(map(healthy, ["api", "worker", "postgres", "redis"]))
    redis.stop()
    assert not any(map(healthy, ["api", "worker", "redis"]))
