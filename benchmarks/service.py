"""The service, as real processes: embedded, and on Celery, Redis and Postgres."""

import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from statistics import mean, median, quantiles
from typing import Any

import psutil

from benchmarks.measuring import draw_nanoseconds, row, seconds, table, typical
from tests.support.processes import Deployment
from tests.support.servers import Postgres, Redis
from trialbandit.settings import bundled

WHOLE = json.loads((bundled("examples") / "whole-study.json").read_text())
ONE_CELL = {"scenarios": "S3", "designs": "TTS", "missingness": 0.2, "imputation": "mean"}
# Compiles every rule and makes every Gittins table, with enough chunks to reach both workers.
_WARM_UP = WHOLE | {"missingness": 0.1, "replications": 20_000}
_AN_HOUR = WHOLE | {"designs": "TTS", "replications": 2_400_000}
_WORKERS = 2


@contextmanager
def _deployed(distributed: bool = False) -> Iterator[Any]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings = {}
        if distributed:
            settings["DATABASE_URL"] = stack.enter_context(Postgres()).new_database("benchmark")
            settings["BROKER_URL"] = stack.enter_context(Redis()).url
        deployment = stack.enter_context(Deployment(folder))
        deployment.settings |= settings
        yield deployment


def _warm(deployment: Any, workers: int = _WORKERS) -> Any:
    if "BROKER_URL" in deployment.settings:
        deployment.worker(workers)
    api = deployment.serve("--workers", str(workers))
    api.ended(api.submit(_WARM_UP))
    return api


def _family(deployment: Any) -> list[psutil.Process]:
    parents = [psutil.Process(process.popen.pid) for process in deployment.processes]
    return parents + [child for parent in parents for child in parent.children(recursive=True)]


def _peak_megabytes(deployment: Any) -> float:
    """The most that any process has held, from Linux's high-water mark."""
    statuses = [Path(f"/proc/{process.pid}/status").read_text() for process in _family(deployment)]
    return max(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 1024


def _duration(job: dict[str, Any]) -> float:
    created, finished = (datetime.fromisoformat(job[f"{at}_at"]) for at in ("created", "finished"))
    return (finished - created).total_seconds()


def _whole_study(deployment: Any, name: str) -> tuple[Any, str, float]:
    api = _warm(deployment)
    patients = api.http.post("/v1/jobs?dry_run=true", json=WHOLE).json()["patients"]
    draws, polls, paths = [], [], []
    submitting = seconds(lambda: paths.append(api.submit(WHOLE)))
    while (job := api.job(paths[0]))["finished_at"] is None:
        draws.append(draw_nanoseconds())
        time.sleep(0.5)
        polls.append(seconds(lambda: api.job(paths[0])))
    assert job["status"] == "succeeded"
    took = _duration(job)
    each = took * _WORKERS / patients * 1e9
    row(
        f"the whole study, {name}",
        f"{took:.0f} s: {each:.2f} ns of a core a patient, {each / mean(draws):.2f} draws",
    )
    row("… submitting it", f"{submitting:.2f} s")
    row("… 99% of polls meanwhile", f"{quantiles(polls, n=100)[-1] * 1000:.0f} ms")
    return api, paths[0], took


def _exports(api: Any, job: str) -> None:
    def pages() -> None:
        cursor, count = "", 0
        while cursor is not None:
            page = api.http.get(f"{job}/results?limit=1000&cursor={cursor}").json()
            cursor, count = page["next_cursor"], count + len(page["items"])
        assert count == 17_280

    def fetch(path: str) -> float:
        return seconds(lambda: api.http.get(path).raise_for_status())

    row("… as JSON; as CSV", f"{seconds(pages):.1f} s; {fetch(f'{job}/results.csv'):.1f} s")
    row("… its report", f"{fetch(f'{job}/report'):.0f} s")
    kinds = {item["kind"]: item["url"] for item in api.job(f"{job}/figures")["items"]}
    row("… its slowest kind of figure", f"{max(map(fetch, kinds.values())):.1f} s")


def whole_study() -> None:
    table("measure", "result")
    with _deployed() as deployment:
        api, job, embedded = _whole_study(deployment, "embedded")
        _exports(api, job)
        row("… the most memory in any process", f"{_peak_megabytes(deployment):.0f} MB")
    with _deployed(distributed=True) as deployment:
        distributed = _whole_study(deployment, "on Celery, Redis and Postgres")[2]
        row("… against embedded", f"{distributed / embedded:.2f} ×")


def workers() -> None:
    table("measure", "result")
    part = WHOLE | {"missingness": [[0.1, 0.3]]}
    with _deployed() as first, _deployed() as second:
        apis = _warm(first, 1), _warm(second, 2)
        one, two = typical(*(lambda api=api: api.ended(api.submit(part)) for api in apis), rounds=5)
        row("two workers against one", f"{one / two:.2f} ×")


def _stopping_seconds(deployment: Any, api: Any, job: str) -> float:
    """From asking to cancel until a fifth of a second passes with little use of the CPU."""
    family = _family(deployment)

    def used() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in family)

    started = time.perf_counter()
    api.http.post(f"{job}/cancel")
    while True:
        quiet_since, before = time.perf_counter(), used()
        time.sleep(0.2)
        if used() - before < 0.05:
            return quiet_since - started


def latency() -> None:
    table("measure", "embedded", "Celery")
    columns = []
    for distributed in (False, True):
        with _deployed(distributed) as deployment:
            api = _warm(deployment)

            def one_cell(api: Any = api) -> None:
                reply = api.http.post("/v1/jobs", json=ONE_CELL, headers={"Prefer": "wait=60"})
                assert reply.json()["status"] == "succeeded"

            alone = typical(one_cell, rounds=31)[0]
            grid = api.submit(_AN_HOUR)
            api.under_way(grid)
            behind = max(seconds(one_cell) for _ in range(10))
            stopping = _stopping_seconds(deployment, api, grid)
            columns.append([f"{alone * 1000:.0f} ms", f"{behind:.2f} s", f"{stopping:.2f} s"])
    names = ["one cell, median", "one cell behind an hour's grid, worst of 10", "cancel to idle"]
    for cells in zip(names, *columns, strict=True):
        row(*cells)


def starts() -> None:
    table("from starting `serve` to a first result", "s")
    with _deployed() as deployment:
        deployment.settings["CACHE_DIR"] = deployment.folder / "cache"

        def first_result() -> float:
            started = time.perf_counter()
            api = deployment.serve()
            api.cells(api.submit(ONE_CELL))
            took = time.perf_counter() - started
            api.terminate()
            return took

        row("with nothing compiled", f"{first_result():.1f}")
        row("later, median of 5", f"{median(first_result() for _ in range(5)):.1f}")
        row(
            "(`trialbandit --help`)",
            f"{typical(lambda: deployment.run('--help'), rounds=5)[0]:.2f}",
        )
