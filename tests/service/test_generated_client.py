import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.studies import SMALL
from trialbandit.study.request.rules import RULES

LOOKS = {"looks": [0.5], "efficacy": {"spending": "pocock"}, "futility": {"z": [0, None]}}
EVERY_FORM = {
    "arm_names": ["placebo", "drug"],
    "scenarios": [
        "S7",
        {"failure": [0.3, 0.1], "n": [100, 200]},
        {"success": [0.1, 0.4], "n": {"power": 0.8}},
    ],
    "designs": [
        "FR",
        # A search under DP would be over the limit of its tables.
        *({"rule": rule} for rule in RULES if rule != "DP"),
        {"rule": "RPW", "prior": [[1, 2], [3, 4]], "initial_balls": [1, 2], "control_share": 0.4},
        {"rule": "RTS", "control_share": "sqrt", "stopping": LOOKS},
        {"rule": "PBR", "stopping": {"looks": {"every": 50}, "futility": {"probability": 0.1}}},
    ],
    "missingness": [0.1, [0, 0.2], {"on_failure": [0, 0.3]}, {"sweep": [0.4], "arms": "control"}],
    "imputation": ["failure", {"method": "anchored", "after": 3}],
    "analysis": {"test": "stratified", "missing": "worst_case"},
    "seed": 1,
}


class Generated:
    def __init__(self, url):
        self.models = importlib.import_module("generated.models")
        self._client = importlib.import_module("generated").Client(url, timeout=120)

    def call(self, operation, *arguments, **options):
        module = importlib.import_module(f"generated.api.{operation}")
        return module.sync(*arguments, client=self._client, **options)


@pytest.fixture(scope="module")
def generated(service, tmp_path_factory):
    folder, tools = tmp_path_factory.mktemp("client"), Path(sys.executable).parent
    (folder / "openapi.json").write_bytes(service.http.get("/openapi.json").content)
    command = [tools / "openapi-python-client", "generate", "--path", "openapi.json"]
    command += ["--meta", "none", "--output-path", "generated", "--fail-on-warning"]
    # It formats what it writes with ruff.
    environment = os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    run = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, run.stdout + run.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield Generated(service.url)


def test_it_runs_a_job(generated, service, http):
    models, call = generated.models, generated.call
    designs = ["FR", models.UCBInput(burn_in=2)]
    job = call("jobs.submit_job", body=models.StudyInput(**SMALL | {"designs": designs}))
    cells = service.cells(job.links.self_)
    assert call("jobs.get_job", job.id).status == "succeeded"
    assert call("results.get_results", job.id).to_dict()["items"] == cells
    csv = http.get(job.links.csv).text
    assert call("results.get_results_csv", job.id) == csv
    kind = call("figures.list_figures", job.id).items[0].kind
    assert b"<svg" in call("figures.get_figure", job.id, kind, 1).payload.read()
    assert call("model.get_catalog").to_dict() == http.get("/v1/catalog").json()


def test_it_runs_a_trace(generated, http):
    request = {"scenario": "S8", "design": "UCB", "missingness": [0, 0.5], "seed": 1}
    trace = generated.call("model.trace_trial", body=generated.models.TraceRequestInput(**request))
    assert trace.to_dict() == http.post("/v1/traces", json=request).json()


def test_it_writes_and_reads_every_form_of_a_setting(generated, http):
    study = generated.models.StudyInput.from_dict(EVERY_FORM)
    size = generated.call("jobs.submit_job", body=study, dry_run=True)
    assert size.to_dict() == http.post("/v1/jobs?dry_run=true", json=EVERY_FORM).json()
    again = generated.models.StudyInput.from_dict(size.request.to_dict())
    assert generated.call("jobs.submit_job", body=again, dry_run=True) == size


def test_it_reads_a_refusal(generated):
    study = generated.models.StudyInput(scenarios="S0", designs="FR")
    assert generated.call("jobs.submit_job", body=study).errors[0].pointer == "/scenarios"
