"""Neither the user's folder nor another program's settings reach our processes."""

import json
import sys
from importlib.metadata import packages_distributions

import psutil
import pytest

from tests.support.processes import SPAWNING, TRIALBANDIT
from tests.support.servers import free_port
from tests.support.studies import ENDLESS, SMALL, as_json

OURS = ["trialbandit", "trialbandit_worker", "trialbandit_service", "worker", "service"]
NAMES = {*sys.stdlib_module_names, *packages_distributions(), *OURS, "celeryconfig"}


@pytest.fixture(autouse=True)
def users_files(deployment):
    """The working folder has a file named after every module that could be imported."""
    record = deployment.folder / "imported"
    for name in filter(str.isidentifier, NAMES):
        trap = f"open({str(record)!r}, 'a').write('{name} ')\nraise SystemExit"
        (deployment.folder / f"{name}.py").write_text(trap)
    yield
    assert not record.exists(), record.read_text()


@pytest.mark.parametrize(
    "command", [[TRIALBANDIT], [sys.executable, "-E", TRIALBANDIT]], ids=["pip", "pipx"]
)
def test_the_embedded_service(deployment, command):
    api = deployment.serve("--workers", "1", command=command)
    job = api.submit(SMALL)
    assert api.cells(job) == as_json(SMALL)
    assert api.http.get(api.http.get(f"{job}/figures").json()["items"][0]["url"]).is_success


def test_a_run(deployment):
    run = deployment.run("run", "-", "--out", "report.html", input=json.dumps(SMALL))
    assert run.returncode == 0, run.stderr


def test_a_worker_that_spawns_among_another_apps_celery_settings(distributed, monkeypatch):
    nowhere = f"redis://127.0.0.1:{free_port()}/0"
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        monkeypatch.setenv(f"CELERY_{name}", nowhere)
    monkeypatch.setenv("CELERY_CONFIG_MODULE", "celeryconfig")
    monkeypatch.setenv("CELERY_LOADER", "default")
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "service")
    distributed.settings["LEASE_SECONDS"] = 3600
    worker, api = distributed.worker(command=SPAWNING), distributed.serve()
    job = api.submit(SMALL)
    assert api.cells(job) == as_json(SMALL)
    api.until_ready()

    api.under_way(api.submit(ENDLESS))
    children = [" ".join(child.cmdline()) for child in psutil.Process(worker.popen.pid).children()]
    assert any("spawn_main" in child for child in children)
    assert worker.terminate() == 0
    assert api.metric("chunks_running") == 0
    assert f"{job.rpartition('/')[2]} succeeded" in worker.log
