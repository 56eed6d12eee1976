"""A distributed deployment, and the harm that is done to it.

A fault's repair runs in the background, so faults overlap: Postgres can die while a worker is
frozen and the API is starting. A part is harmed again only once it is whole.
"""

import contextlib
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.support.processes import POISONED
from tests.support.servers import until

WORKERS, CONCURRENCY = 2, 2
LEASE_SECONDS = 1


class Parts:
    def __init__(self, deployment, postgres, redis):
        self._deployment, self._postgres, self._redis = deployment, postgres, redis
        self._workers = [self._new_worker() for _ in range(WORKERS)]
        self.api = deployment.serve(command=POISONED)
        self._repairing = ThreadPoolExecutor(WORKERS + 3)
        self._repairs: dict[tuple[str, int], Future] = {}

    def harm(self, fault, random):
        """Start a fault, on a part chosen at random if there are several."""
        which = random.randrange(WORKERS) if fault.part == "worker" else 0
        # Mostly brief, often past a lease, and now and then past Postgres's patience with a lock.
        seconds = random.uniform(0.05, fault.longest) if random.random() > 0.02 else 6
        if earlier := self._repairs.get((fault.part, which)):
            earlier.result()
        self._repairs[fault.part, which] = self._repairing.submit(fault.act, self, which, seconds)

    def mend(self):
        for repair in self._repairs.values():
            repair.result()

    def _new_worker(self):
        return self._deployment.worker(CONCURRENCY, command=POISONED)

    def _pool(self, which):
        """A worker's processes, once it has any."""
        parent = psutil.Process(self._workers[which].popen.pid)

        def living():
            assert self._workers[which].popen.poll() is None, self._workers[which].log
            return [c for c in parent.children() if c.status() != psutil.STATUS_ZOMBIE]

        return until(living, "a worker's pool", ignoring=psutil.NoSuchProcess)

    def kill_process(self, which, seconds):
        self._pool(which)[0].kill()

    def freeze_process(self, which, seconds):
        _freeze(self._pool(which)[-1:], seconds)

    def kill_worker(self, which, seconds):
        self._pool(which)
        self._workers[which].kill()
        self._workers[which] = self._new_worker()

    def freeze_worker(self, which, seconds):
        self._pool(which)
        _freeze(_family(self._workers[which].popen.pid), seconds)

    def kill_api(self, which, seconds):
        self.api.kill()
        self.api.http.close()
        self.api = self._deployment.serve(port=self.api.port, command=POISONED)

    def freeze_api(self, which, seconds):
        _freeze(_family(self.api.popen.pid), seconds)

    def kill_redis(self, which, seconds):
        self._redis.stop()
        time.sleep(seconds)
        self._redis.start()

    def freeze_redis(self, which, seconds):
        _freeze(_family(self._redis.process.pid), seconds)

    def kill_postgres(self, which, seconds):
        self._postgres.stop()
        self._postgres.start()

    def freeze_postgres(self, which, seconds):
        pid = (Path(self._postgres.folder) / "postmaster.pid").read_text().split()[0]
        _freeze(_family(int(pid)), seconds)


def _family(pid):
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def _freeze(processes, seconds):
    _send(processes, signal.SIGSTOP)
    time.sleep(seconds)
    _send(processes, signal.SIGCONT)


def _send(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class Fault(NamedTuple):
    name: str
    part: str
    act: Callable
    # Those that cost seconds of a core to repair are rarer.
    weight: int
    longest: float = 1.5 * LEASE_SECONDS


FAULTS = [
    Fault("a worker's process killed", "worker", Parts.kill_process, 16),
    Fault("a worker's process frozen", "worker", Parts.freeze_process, 16),
    Fault("a whole worker killed", "worker", Parts.kill_worker, 4),
    Fault("a whole worker frozen", "worker", Parts.freeze_worker, 10),
    Fault("the API killed", "api", Parts.kill_api, 4),
    Fault("the API frozen", "api", Parts.freeze_api, 12),
    Fault("Redis killed, and emptied", "redis", Parts.kill_redis, 10, 0.5),
    Fault("Redis frozen", "redis", Parts.freeze_redis, 12),
    Fault("Postgres killed", "postgres", Parts.kill_postgres, 5),
    Fault("Postgres frozen", "postgres", Parts.freeze_postgres, 11, 0.6),
]
