"""Kills and freezes every part of a deployment while jobs with rounds run: `make soak`.

Each job must succeed with `simulate`'s results, and its progress must never go backward. At least
one chunk is stored between a fault and the next. The seed fixes the studies and the faults, but
not where in the work each one falls.
"""

import argparse
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path
from random import Random

from tests.soak.faults import FAULTS, LEASE_SECONDS, Parts
from tests.support.processes import Deployment
from tests.support.servers import Postgres, Redis, until
from tests.support.studies import IN_ROUNDS
from trialbandit import Client, simulate
from trialbandit.settings import Settings
from trialbandit.store import counters
from trialbandit.store.database import Database, DatabaseUnavailable

USERS = 6
SETTINGS = {"LEASE_SECONDS": LEASE_SECONDS, "MAX_ATTEMPTS": 100, "TEST_CHUNK_SECONDS": 0.03}


def make_studies(random):
    looks, search = IN_ROUNDS["calibrated looks"], IN_ROUNDS["search"]
    both = looks | {
        "scenarios": search["scenarios"],
        "designs": {"rule": "UCB", "stopping": {"looks": [0.5], "efficacy": {"z": [2.8, 2]}}},
    }
    numeric = looks | {
        "scenarios": [
            {"mean": [1, 1.4], "sd": 1, "n": 120},
            {"values": [0, 1, 2], "probabilities": [0.3, 0.4, 0.3], "odds_ratio": [1, 2], "n": 120},
        ],
        "missingness": {"on_failure": [0.1, 0.3], "threshold": 1},
        "imputation": "posterior",
    }
    platform = looks | {
        "scenarios": {"success": [0.3, 0.3, 0.5], "n": 150, "delay": 5},
        "designs": {
            "rule": "PBR",
            "joins": [0, 0, 50],
            "cap": 30,
            "stopping": {"looks": [50, 100], "efficacy": {"z": [3, 3, 2]}, "stop_on": "all"},
        },
        "missingness": 0.1,
    }
    sizes = [(looks, 100_000), (search, 40_000), (both, 20_000), (IN_ROUNDS["plan"], 10_000)]
    sizes += [(numeric, 20_000), (platform, 20_000)]
    return [
        study | {"replications": random.randrange(most // 2, most), "seed": random.randrange(2**31)}
        for study, most in sizes * 2
    ]


def use(url, cases, enough):
    """Run one job after another, as a user would, and return how many."""
    done = 0
    with Client(url, patience=300) as client:
        for study, expected in cycle(cases):
            progress = []
            job = client.wait(client.submit(study), timeout=600, on_progress=progress.append)
            assert progress == sorted(progress), f"Job {job.id} went backward: {progress}"
            assert client.results(job).items == expected, f"Job {job.id} has other numbers."
            done += 1
            if enough.is_set():
                break
    return done


def stored_chunks(database):
    totals = counters.snapshot(database).totals
    return int(sum(totals[bucket] for bucket in counters.CHUNK_BUCKETS))


def inflict(count, parts, database, users, random):
    """The number of each kind of fault, and the longest that work then took to go on."""
    counts, longest, stored = Counter(), Counter(), 0

    def went_on():
        for user in users:
            if user.done():
                user.result()
        return (now := stored_chunks(database)) > stored and now

    stored = until(went_on, "the first chunk")
    for number, fault in enumerate(random.choices(FAULTS, [f.weight for f in FAULTS], k=count), 1):
        parts.harm(fault, random)
        started = time.monotonic()
        # Chunks that were stored before the fault took hold do not count.
        time.sleep(0.05)
        stored = until(lambda: stored_chunks(database), "Postgres", ignoring=DatabaseUnavailable)
        until(went_on, f"work after fault {number}, {fault.name}", ignoring=DatabaseUnavailable)
        counts[fault.name] += 1
        longest[fault.name] = max(longest[fault.name], time.monotonic() - started)
        if number % 50 == 0:
            print(f"{number} faults, {stored} chunks", file=sys.stderr, flush=True)
    return counts, longest


def soak(count, seed, folder):
    random, enough = Random(seed), threading.Event()
    cases = [(study, simulate(study).items) for study in make_studies(random)]
    with Postgres() as postgres, Redis() as redis, Deployment(folder) as deployment:
        url = postgres.new_database("soak")
        deployment.settings = {"DATABASE_URL": url, "BROKER_URL": redis.url, **SETTINGS}
        parts, database = Parts(deployment, postgres, redis), Database(Settings(database_url=url))
        started = time.monotonic()
        with ThreadPoolExecutor(USERS) as pool:
            users = [
                pool.submit(use, parts.api.url, random.sample(cases, len(cases)), enough)
                for _ in range(USERS)
            ]
            try:
                counts, longest = inflict(count, parts, database, users, random)
            finally:
                enough.set()
                parts.mend()
        jobs, end = sum(user.result() for user in users), counters.snapshot(database)
        assert end.jobs_by_status == {"succeeded": jobs}, "A request made a second job."
        assert end.chunks_waiting == end.chunks_running == 0
        assert "deadlock" not in (Path(postgres.folder) / "log").read_text()
        chunks = stored_chunks(database)

    print("| fault | times | longest until a chunk was stored, s |\n| --- | --- | --- |")
    for name in (fault.name for fault in FAULTS):
        print(f"| {name} | {counts[name]} | {longest[name]:.1f} |")
    print(
        f"\nSeed {seed}: {count} faults in {time.monotonic() - started:.0f} s. All {jobs} jobs "
        f"gave simulate's results, from {chunks} chunks with "
        f"{end.totals[counters.RETRIES]:.0f} retries."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser("make soak ARGS=", description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=2022)
    arguments = parser.parse_args()
    logs = Path(tempfile.mkdtemp(prefix="trialbandit-soak-"))
    print(f"If this fails, the logs stay in {logs}.", file=sys.stderr)
    soak(arguments.faults, arguments.seed, logs)
    shutil.rmtree(logs)
