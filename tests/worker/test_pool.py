"""Celery's real pool, at a moment that faults only meet once in some hundreds."""

import subprocess
import sys

# A process's exit is noticed just before it can be reaped, and then the broker's link is lost.
RECONNECTING = """
from celery import Celery
from kombu.asynchronous import Hub
from trialbandit_worker.distributed import _Pool

pool, hub = _Pool(1, app=Celery(), threads=False, initargs=(Celery(), "test")), Hub()
pool.start()
try:
    pool.register_with_event_loop(hub)
    [process] = pool._pool._pool
    pool._pool._event_process_exit(hub, process)
    pool.register_with_event_loop(hub)
    assert process._sentinel_poll in hub.readers
finally:
    for process in pool._pool._pool:
        process.terminate()
"""


def test_a_worker_reconnects_while_a_dead_process_is_still_in_its_pool():
    run = subprocess.run(
        [sys.executable, "-c", RECONNECTING], capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0, run.stderr
