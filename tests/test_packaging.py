"""Installing, and the container files as far as they can be tried without Docker."""

import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

from tests.support.servers import free_port, program
from tests.support.studies import SMALL, as_json
from trialbandit.settings import Settings

ROOT, BIN = Path(__file__).parents[1], Path(sys.executable).parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = [Requirement(text) for text in PROJECT["dependencies"]]


def wheel(folder):
    subprocess.run([BIN / "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the files as they are now, without those that git is told to ignore."""
    git = [program("git", "git"), f"--git-dir={folder / 'source.git'}"]
    subprocess.run([*git, "init", "-q", "--bare"], check=True)
    git += [f"--work-tree={ROOT}", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "test"]):
        subprocess.run([*git, *step], cwd=ROOT, check=True)
    return f"git+{(folder / 'source.git').as_uri()}"


def install(source, folder):
    """Into a new environment, which borrows this one's libraries but cannot see the checkout."""
    venv.create(folder, symlinks=True)
    site = next(folder.glob("lib/*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    pip = [folder / "bin" / "python", "-m", "pip", "install", "-q", "--no-cache-dir"]
    subprocess.run([*pip, "--no-compile", *offline, source], cwd=folder, check=True)
    return site


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_main_job_runs_from_an_installed_copy(deployment, tmp_path, source):
    site = install(source(tmp_path), tmp_path / "venv")
    assert all(p.name.startswith(("trialbandit", "borrowed")) for p in site.iterdir())
    api = deployment.serve("--workers", "1", command=[tmp_path / "venv" / "bin" / "trialbandit"])
    job = api.submit(SMALL)
    assert api.cells(job) == as_json(SMALL)
    assert api.http.get(f"{job}/results.csv").text.count("\n") == 3
    assert "<img" in api.http.get(f"{job}/report").text
    for path in ("/", "/static/main.js", "/static/examples/first-study.json"):
        assert api.http.get(path).is_success


@pytest.mark.parametrize(
    ("platform", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
        ("freebsd14", "amd64", False),
    ],
)
def test_the_binary_postgres_driver_is_required_only_where_it_exists(platform, machine, has_wheel):
    system = {"sys_platform": platform, "platform_machine": machine}
    needed = [r for r in REQUIRED if not r.marker or r.marker.evaluate(system)]
    extras = [r.extras for r in needed if r.name == "psycopg"]
    assert extras
    assert ({"binary"} in extras) == has_wheel


def test_the_libraries_that_the_tests_run_with_are_admitted():
    assert [r.name for r in REQUIRED if version(r.name) not in r.specifier] == []


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("numba", "minor"),
        ("celery", "minor"),
        ("httpx", "major"),
        ("psycopg", "major"),
        ("uvicorn", "major"),
    ],
)
def test_a_version_that_may_break_what_we_rely_on_is_not_admitted(name, part):
    now = Version(version(name))
    later = f"{now.major}.{now.minor + 1}" if part == "minor" else f"{now.major + 1}.0"
    admitted = [later in r.specifier for r in REQUIRED if r.name == name]
    assert set(admitted) == {False}


def test_without_a_postgres_driver_sqlite_works_and_postgres_says_why(deployment, monkeypatch):
    # psycopg then tries only a part that is not installed, and fails as it does without libpq.
    monkeypatch.setenv("PSYCOPG_IMPL", "c")
    assert deployment.run("migrate").returncode == 0
    deployment.settings["DATABASE_URL"] = f"postgresql://127.0.0.1:{free_port()}/none"
    refused = deployment.run("migrate")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert "libpq" in refused.stderr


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


def test_the_cache_is_on_a_volume_whose_folder_the_images_user_makes(tmp_path, monkeypatch):
    as_user = (ROOT / "Dockerfile").read_text().partition("\nUSER ")[2]
    home = re.search(r"^WORKDIR (.*)", as_user, re.M)[1]
    for step in re.findall(r"^RUN (mkdir .*)", as_user, re.M):
        subprocess.run(step.split(), cwd=tmp_path, check=True)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("TRIALBANDIT_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    cache = Settings().cache_dir
    assert cache.is_dir()
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    assert "cache" in compose["volumes"]
    for name in ("api", "worker"):
        assert f"cache:{home}/{cache.relative_to(tmp_path)}" in compose["services"][name]["volumes"]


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
