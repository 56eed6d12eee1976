"""The R package, checked by R and used against real services."""

import json
import re
import shutil
import signal
import time

import pytest

from tests.support.impostor import LOGIN_PAGE, impostor
from tests.support.processes import Process
from tests.support.r import PACKAGE
from tests.support.servers import until
from tests.support.studies import ENDLESS, IN_ROUNDS, SMALL, as_json
from trialbandit import simulate


def test_r_cmd_check_finds_only_the_licence(r, service, tmp_path):
    """The check runs the help pages' examples and the package's tests, here without keys."""
    r.run("CMD", "build", PACKAGE, cwd=tmp_path)
    bundle = next(tmp_path.glob("*.tar.gz"))
    log = r.run("CMD", "check", "--no-manual", bundle, cwd=tmp_path, TRIALBANDIT_URL=service.url)
    remarks = re.findall(r"^\* checking (.*) \.\.\. (?:WARNING|NOTE)\n((?:[^*].*\n)*)", log, re.M)
    licence = "Non-standard license specification:\n  not yet chosen\nStandardizable: FALSE\n"
    assert remarks == [("DESCRIPTION meta-information", licence)], log
    checked = tmp_path / "trialbandit.Rcheck"
    assert "FAIL 0 | WARN 0 | SKIP 0" in (checked / "tests" / "testthat.Rout").read_text()
    assert "<trialbandit job" in (checked / "trialbandit-Ex.Rout").read_text()


def test_the_r_tests_pass_with_a_key(r, deployment):
    deployment.settings["API_KEYS"] = "ann:s3crét"
    api = deployment.serve("--workers", "1")
    tests = shutil.copytree(PACKAGE / "tests", deployment.folder / "tests")
    service = {"TRIALBANDIT_URL": api.url, "TRIALBANDIT_API_KEY": "s3crét"}
    log = r.run("--no-echo", "--file=testthat.R", cwd=tests, **service)
    assert "FAIL 0 | WARN 0 | SKIP 0" in log


def test_r_gets_pythons_numbers_to_the_last_bit(r, service, tmp_path):
    code = """
    scenarios <- data.frame(name = c("größer", "=3 arms"), n = 40, delay = c(NA, 2))
    scenarios$success <- list(c(0.12345, 2 / 3), c(0.1 + 0.2, 0.3, 1e-7))
    cells <- trialbandit::run_study(list(
      scenarios = scenarios, designs = list("FR", list(rule = "FR", burn_in = 2)),
      missingness = list(sweep = 0:2 / 7), replications = 300, seed = 2^53 - 1
    ))
    exact <- function(x) if (is.numeric(x)) ifelse(is.na(x), NA, sprintf("%a", as.double(x))) else x
    cells[] <- lapply(cells, exact)
    writeBin(charToRaw(jsonlite::toJSON(cells, na = "null")), "cells.json")
    """
    r.run(*r.script(code), cwd=tmp_path, TRIALBANDIT_URL=service.url, LC_ALL="C")
    study = {
        "scenarios": [
            {"name": "größer", "success": [0.12345, 2 / 3], "n": 40},
            {"name": "=3 arms", "success": [0.1 + 0.2, 0.3, 1e-7], "n": 40, "delay": 2},
        ],
        "designs": ["FR", {"rule": "FR", "burn_in": 2}],
        "missingness": {"sweep": [0, 1 / 7, 2 / 7]},
        "replications": 300,
        "seed": 2**53 - 1,
    }

    def number(value):
        return float.fromhex(value) if re.match("-?0x", str(value)) else value

    rows = json.loads((tmp_path / "cells.json").read_bytes())
    assert [{k: number(v) for k, v in row.items()} for row in rows] == simulate(study).records()


@pytest.mark.parametrize("body", [LOGIN_PAGE, b"", b"{}", b"[1]"])
def test_a_success_that_is_not_the_services_is_a_service_error(r, service, tmp_path, body):
    job = service.ended(service.submit(SMALL))
    code = """
    library(trialbandit)
    say <- function(call) tryCatch(call, trialbandit_service_error = function(e) cat(e$message))
    say(submit_study(list(scenarios = "S8", designs = "FR")))
    say(job_status("other"))
    say(cancel_job("other"))
    say(job_results(Sys.getenv("JOB")))
    say(save_report(Sys.getenv("JOB"), "report.html"))
    """
    # Only that job's state gets through, as when a session lapses just after it.
    with impostor(body, unless={job["links"]["self"]: json.dumps(job).encode()}.get) as url:
        said = r.run(*r.script(code), cwd=tmp_path, TRIALBANDIT_URL=url, JOB=job["id"])
    assert said.count("not from a trialbandit service") == 5
    assert not (tmp_path / "report.html").exists()


def test_a_plan_with_sweeps_and_analyses_is_the_study_that_json_gives(r, service, tmp_path):
    code = """
    cells <- trialbandit::run_study(list(
      scenarios = list(
        list(success = c(0.3, 0.7), n = c(power = 0.8)), list(success = c(0.3, 0.3))
      ),
      designs = list(rule = "UCB", burn_in = list(sweep = c(from = 2, to = 5, by = 3))),
      missingness = list(list(0, list(sweep = c(0, 0.3)))),
      analysis = list(
        list(calibrate = TRUE, null_missingness = list(sweep = c(0, 0.1))), c(test = "wald")
      ),
      plan = list(), replications = 1000, seed = 5
    ))
    again <- trialbandit::run_study(attr(cells, "job")$request)
    stopifnot(identical(c(cells), c(again)))
    writeLines(c(attr(cells, "job")$id, cells$analysis.label), "job.txt")
    """
    r.run(*r.script(code), cwd=tmp_path, TRIALBANDIT_URL=service.url)
    job, *labels = (tmp_path / "job.txt").read_text().splitlines()
    expected = as_json(IN_ROUNDS["plan"])
    assert service.cells(f"/v1/jobs/{job}") == expected
    assert labels == [cell["analysis"]["label"] for cell in expected]


@pytest.fixture
def start_r(r, deployment):
    """Starts `run_study` in the background."""

    def start(study, url):
        (deployment.folder / "study.json").write_text(json.dumps(study))
        code = 'cat(nrow(trialbandit::run_study("study.json", progress = TRUE)), "rows")'
        environment = r.environment(TRIALBANDIT_URL=url)
        process = Process([r.program, *r.script(code)], environment, deployment.folder / "r.log")
        deployment.processes.append(process)
        until(lambda: "0%" in process.log, "the progress bar")
        return process

    return start


def test_r_rides_out_a_restart(start_r, deployment):
    api = deployment.serve("--workers", "0")
    session = start_r(SMALL, api.url)
    api.kill()
    until(lambda: "Trying again" in session.log, "R to notice")
    api = deployment.serve("--workers", "1", port=api.port)
    assert session.popen.wait(300) == 0, session.log
    assert "2 rows" in session.log
    assert len(api.http.get("/v1/jobs").json()["items"]) == 1


def test_an_interrupt_names_the_job_that_goes_on(start_r, service):
    session = start_r(ENDLESS, service.url)
    job = service.http.get("/v1/jobs?limit=1").json()["items"][0]
    try:
        # An interrupt may come at any time, but the hard case is while R waits inside curl.
        time.sleep(0.5)
        session.signal_all(signal.SIGINT)
        assert session.popen.wait(60) != 0
        assert f'cancel_job("{job["id"]}")' in session.log
        assert service.job(job["links"]["self"])["finished_at"] is None
    finally:
        service.http.delete(job["links"]["self"])
