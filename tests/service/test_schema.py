import subprocess
import sys
from pathlib import Path

from tests.support.studies import SMALL

CHECKS = "not_a_server_error," + ",".join(
    f"{part}_conformance" for part in ("status_code", "content_type", "response_schema")
)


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

    def fuzz(*options, config=""):
        (tmp_path / "schemathesis.toml").write_text(config)
        command = [Path(sys.executable).parent / "schemathesis", "run", f"{api.url}/openapi.json"]
        command += ["--checks", CHECKS, "--seed", "1", "--max-examples", "25", *options]
        command += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"]
        command += ["--request-timeout", "120"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout

    real_job = f'[parameters]\nid = "{job.rpartition("/")[2]}"'
    fuzz("--exclude-method", "DELETE", config=real_job)
    fuzz("--include-method", "DELETE")


def test_the_references_examples_work(http):
    paths = http.get("/openapi.json").json()["paths"]
    for path, query in (("/v1/jobs", "?dry_run=true"), ("/v1/traces", "")):
        example = paths[path]["post"]["requestBody"]["content"]["application/json"]["example"]
        assert http.post(path + query, json=example).status_code == 200
