import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from tests.support.studies import SMALL
from trialbandit.settings import bundled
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
RANGE = {"sweep": {"from": 0, "to": 0.2, "by": 0.1}}
PLANNED = {
    "scenarios": [
        {"name": "hoped for", "success": [0.3, 0.6], "n": {"power": 0.8}},
        {"success": [0.3, {"sweep": [0.3, 0.4]}], "drift": RANGE},
    ],
    "designs": [
        {"rule": "UCB", "burn_in": {"sweep": [2, 5]}, "prior": [[1, 1], [1, {"sweep": [2, 3]}]]},
        {"rule": "RTS", "control_share": {"sweep": [0.4, 0.5]}, "critical_value": 2.2},
        {"rule": "FR", "stopping": LOOKS | {"futility": {"z": [RANGE, None]}}},
    ],
    "missingness": [RANGE | {"arms": "control"}, [0.1, RANGE], {"on_failure": RANGE}],
    "imputation": {"method": "mean", "initial": {"sweep": [0.5, 0.9]}},
    "analysis": [
        {"label": "main", "calibrate": True, "null_missingness": [0, {"on_failure": RANGE}]},
        {"alpha": {"sweep": [0.025, 0.05]}},
    ],
    "plan": {"scenario": "hoped for", "missingness": {"on_failure": 0.1}},
    "replications": 400,
    "seed": 1,
}
NUMERIC = {
    "scenarios": [
        {"mean": [1, {"sweep": [1, 1.5]}], "sd": [1, 2], "better": "lower", "unit": "µg", "n": 30},
        {"values": [0, 2], "probabilities": [[0.2, 0.8], [0.5, 0.5]], "better": "lower", "n": 30},
        {
            "values": [0, 2],
            "probabilities": [0.2, 0.8],
            "odds_ratio": [1, {"sweep": [2]}],
            "better": "lower",
            "n": 30,
        },
    ],
    "designs": "FR",
    "missingness": {"on_failure": 0.2, "threshold": {"sweep": [1]}},
    "imputation": {"method": "value", "value": [0, 2]},
    "analysis": [{"missing": 2, "margin": 1.5}, {"missing": [0, {"sweep": [2]}]}],
    "replications": 100,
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


def test_it_reads_numeric_cells_which_the_schema_describes(generated, service, http):
    job = generated.call("jobs.submit_job", body=generated.models.StudyInput.from_dict(NUMERIC))
    cells = service.cells(job.links.self_)
    page = generated.call("results.get_results", job.id)
    assert page.to_dict()["items"] == cells
    assert page.items[0].scenario.unit == "µg"
    assert page.items[0].metrics.mean_outcome.mean == cells[0]["metrics"]["mean_outcome"]["mean"]
    schema = http.get("/openapi.json").json() | {"$ref": "#/components/schemas/Cell"}
    for cell in cells:
        Draft202012Validator(schema).validate(cell)


def test_it_runs_a_trace(generated, http):
    request = {"scenario": "S8", "design": "UCB", "missingness": [0, 0.5], "seed": 1}
    trace = generated.call("model.trace_trial", body=generated.models.TraceRequestInput(**request))
    assert trace.to_dict() == http.post("/v1/traces", json=request).json()


@pytest.mark.parametrize(
    "written", [EVERY_FORM, PLANNED, NUMERIC], ids=["plain", "planned", "numeric"]
)
def test_it_writes_and_reads_every_form_of_a_setting(generated, http, written):
    study = generated.models.StudyInput.from_dict(written)
    size = generated.call("jobs.submit_job", body=study, dry_run=True)
    assert size.to_dict() == http.post("/v1/jobs?dry_run=true", json=written).json()
    again = generated.models.StudyInput.from_dict(size.request.to_dict())
    assert generated.call("jobs.submit_job", body=again, dry_run=True) == size


def test_it_has_types_for_sweeps(generated):
    models = generated.models
    burn_ins = models.NumberSweepInput(models.RangeInput(from_=2, to=6, by=2))
    study = models.StudyInput("S8", models.UCBInput(burn_in=burn_ins), plan=models.PlanInput())
    size = generated.call("jobs.submit_job", body=study, dry_run=True)
    assert [design.burn_in for design in size.request.designs] == [2, 4, 6]


def test_the_names_that_come_from_positions_in_a_union_stay(generated):
    models = generated.models
    assert models.RTSInputControlShareType0Type1.SQRT == "sqrt"
    assert models.AnalysisInputMissingType0.FAILURE == "failure"
    assert models.AnalysisMissingType0.FAILURE == models.AppliedAnalysisMissing.FAILURE
    for owner in ("AnalysisInput", "Analysis", "AppliedAnalysis"):
        assert getattr(models, f"{owner}Interval").ADJUSTED == "adjusted"
    assert models.StudyInputImputationType0ItemType1.MEAN == models.StudyInputImputationType2.MEAN


def test_the_schema_takes_every_example_and_form_but_no_misplaced_sweep(http):
    schema = http.get("/openapi.json").json() | {"$ref": "#/components/schemas/StudyInput"}
    validator = Draft202012Validator(schema)
    examples = [json.loads(path.read_bytes()) for path in bundled("examples").glob("*.json")]
    for study in [*examples, EVERY_FORM, PLANNED, NUMERIC]:
        validator.validate(study)
    for wrong in (
        {"replications": {"sweep": [100, 200]}},
        {"plan": {"missingness": {"sweep": [0, 0.1]}}},
        {"analysis": {"alpha": {"sweep": {"from": 0.01, "to": 0.05}}}},
        {"analysis": {"margin": -1}},
    ):
        assert not validator.is_valid(SMALL | wrong)


def test_it_reads_a_refusal(generated):
    study = generated.models.StudyInput(scenarios="S0", designs="FR")
    assert generated.call("jobs.submit_job", body=study).errors[0].pointer == "/scenarios"
