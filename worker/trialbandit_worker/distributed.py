"""The Celery worker."""

import math
import multiprocessing
from functools import cache
from typing import Any

from celery import signals

from trialbandit.settings import Settings, SettingsError
from trialbandit.store.database import Database
from trialbandit.store.migrating import migrate
from trialbandit_worker.broker import TASK, Sweeper, celery_app
from trialbandit_worker.runner import Runner


def run_worker(settings: Settings, concurrency: int) -> int:
    """Work until told to stop, and return the exit code."""
    if not settings.broker_url:
        raise SettingsError(
            "A worker needs TRIALBANDIT_BROKER_URL, such as redis://127.0.0.1:6379/0. Without a "
            "broker, `trialbandit serve` runs workers of its own."
        )
    database = Database(settings)
    migrate(database, patience=math.inf)
    database.engine.dispose()
    app = celery_app(settings)
    # Shared with the pool's processes, to which Celery does not pass on a SIGTERM.
    leaving = multiprocessing.RawValue("b", 0)

    # Made on first use in each process of the pool, so that none shares a connection.
    @cache
    def runner() -> Runner:
        return Runner(settings, lambda: bool(leaving.value))

    @app.task(name=TASK)
    def claim() -> None:
        runner().drain()

    def start_sweeping(**_: Any) -> None:
        Sweeper(settings).wake()

    def hand_work_back(**_: Any) -> None:
        leaving.value = 1

    signals.worker_ready.connect(start_sweeping)
    signals.worker_shutting_down.connect(hand_work_back)
    worker = app.Worker(
        concurrency=concurrency,
        pool="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)
