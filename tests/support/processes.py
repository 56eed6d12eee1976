"""Real trialbandit processes."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.support.servers import free_port, until

TRIALBANDIT = str(Path(sys.executable).parent / "trialbandit")
POISONED = (sys.executable, str(Path(__file__).with_name("poisoned.py")))
SPAWNING = (sys.executable, str(Path(__file__).with_name("spawning.py")))


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, environment, log):
        self.log_path = log
        with log.open("wb") as output:
            self.popen = subprocess.Popen(
                command,
                env=environment,
                cwd=log.parent,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    @property
    def log(self):
        return self.log_path.read_text()

    def signal_all(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def kill(self):
        if self.popen.returncode is None:
            self.signal_all(signal.SIGKILL)
            self.popen.wait()

    def terminate(self):
        self.popen.terminate()
        return self.popen.wait(60)


class Service(Process):
    def connect(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        # With a limit, httpx's pool can close a connection that another thread is using.
        unlimited = httpx.Limits(max_connections=None, max_keepalive_connections=None)
        self.http = httpx.Client(base_url=self.url, timeout=120, limits=unlimited)

        def answers():
            assert self.popen.poll() is None, self.log
            return self.http.get("/healthz")

        until(answers, "the service", ignoring=httpx.TransportError)
        return self

    def submit(self, study, **headers):
        response = self.http.post("/v1/jobs", json=study, headers=headers)
        assert response.status_code == 202, response.text
        return response.json()["links"]["self"]

    def job(self, path):
        return self.http.get(path).raise_for_status().json()

    def ended(self, path):
        def state():
            job = self.http.get(path, headers={"Prefer": "wait=10"}).json()
            return job if job.get("finished_at") else None

        return until(state, "the job to end", seconds=300)

    def cells(self, path):
        assert (job := self.ended(path))["status"] == "succeeded", job["error"]
        return self.http.get(f"{path}/results?limit=1000").json()["items"]

    def under_way(self, path):
        until(lambda: self.job(path)["progress"]["fraction"] > 0, "progress")
        assert self.job(path)["status"] == "running"

    def until_ready(self):
        until(lambda: self.http.get("/readyz").status_code == 200, "readiness")

    def until_not_ready(self, cause):
        def refused():
            reply = self.http.get("/readyz")
            return reply.status_code == 503 and cause in reply.json()["detail"]

        until(refused, f"/readyz to say {cause!r}")

    def metric(self, name):
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return sum(s.value for f in families for s in f.samples if s.name == f"trialbandit_{name}")


class Deployment:
    def __init__(self, folder):
        self.folder = folder
        self.settings = {"DATABASE_URL": f"sqlite:///{folder / 'store.db'}"}
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self.processes:
            process.kill()

    def environment(self):
        return os.environ | {f"TRIALBANDIT_{k}": str(v) for k, v in self.settings.items()}

    def start(self, *arguments, kind=Process, command=(TRIALBANDIT,)):
        log = self.folder / f"{len(self.processes)}.log"
        self.processes.append(kind([*command, *arguments], self.environment(), log))
        return self.processes[-1]

    def serve(self, *arguments, port=None, **options):
        port = port or free_port()
        process = self.start("serve", "--port", str(port), *arguments, kind=Service, **options)
        return process.connect(port)

    def worker(self, concurrency=1, **options):
        return self.start("worker", "--concurrency", str(concurrency), **options)

    def run(self, *arguments, **options):
        return subprocess.run(
            [TRIALBANDIT, *map(str, arguments)],
            env=self.environment(),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
            **options,
        )
