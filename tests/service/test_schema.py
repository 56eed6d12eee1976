import json
import subprocess
import sys
from pathlib import Path

from tests.support.studies import SMALL
from trialbandit.study.request.design import Design
from trialbandit.study.request.rules import RULES

CHECKS = "not_a_server_error," + ",".join(
    f"{part}_conformance" for part in ("status_code", "content_type", "response_schema")
)


def each_field_once(schema):
    """The coverage phase tries every bound of every field, wherever the schema repeats it.

    All rules share the fields of a design, and all numbers the same sweep. Here only FR has the
    first, and only an imputation the second.
    """
    types = schema["components"]["schemas"]
    for rule in RULES.keys() - {"FR"}:
        for key in Design.model_fields.keys() - {"rule"}:
            del types[f"{rule}Input"]["properties"][key]

    def without_sweeps(part):
        choices = part.get("anyOf")
        if (
            isinstance(choices, list)
            and {"$ref": "#/components/schemas/NumberSweepInput"} in choices
        ):
            part |= part.pop("anyOf")[0]
        return part

    for name in types.keys() - {"ImputationInput"}:
        types[name] = json.loads(json.dumps(types[name]), object_hook=without_sweeps)
    return schema


def test_schemathesis_finds_no_5xx_and_no_reply_that_breaks_the_schema(deployment, tmp_path):
    # Small limits keep the studies that it invents quick.
    deployment.settings |= {"MAX_PATIENTS": 10**6, "MAX_N": 300, "MAX_GITTINS_TABLES": 1}
    api = deployment.serve("--workers", "1")
    calibrated = {
        "replications": 400,
        "analysis": {"calibrate": True},
        "imputation": ["none", "mean"],
    }
    job = api.submit(SMALL | calibrated)
    api.cells(job)

    schema = api.http.get("/openapi.json").json()
    (tmp_path / "whole.json").write_text(json.dumps(schema))
    (tmp_path / "once.json").write_text(json.dumps(each_field_once(schema)))

    def fuzz(schema, phases, *options, config=""):
        (tmp_path / "schemathesis.toml").write_text(config)
        command = [Path(sys.executable).parent / "schemathesis", "run", schema, "--url", api.url]
        command += ["--checks", CHECKS, "--seed", "1", "--max-examples", "25", *options]
        command += ["--phases", phases, "--suppress-health-check", "all"]
        command += ["--request-timeout", "120"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout

    real_job = f'[parameters]\nid = "{job.rpartition("/")[2]}"'
    fuzz("once.json", "coverage", "--exclude-method", "DELETE", config=real_job)
    fuzz("whole.json", "examples,fuzzing", "--exclude-method", "DELETE", config=real_job)
    fuzz("whole.json", "examples,coverage,fuzzing", "--include-method", "DELETE")


def test_the_references_examples_work(http):
    paths = http.get("/openapi.json").json()["paths"]
    for path, query in (("/v1/jobs", "?dry_run=true"), ("/v1/traces", "")):
        example = paths[path]["post"]["requestBody"]["content"]["application/json"]["example"]
        assert http.post(path + query, json=example).status_code == 200
