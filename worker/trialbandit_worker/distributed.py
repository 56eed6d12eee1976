"""The Celery worker."""

import contextlib
import math
from functools import cache, partial
from typing import Any

import billiard
from celery import Task, shared_task, signals
from celery.concurrency.prefork import TaskPool

from trialbandit.settings import Settings, SettingsError, load_settings
from trialbandit.store.database import Database
from trialbandit.store.migrating import migrate
from trialbandit_worker.broker import (
    TASK,
    BrokerUnavailable,
    CertificateRefused,
    Sweeper,
    celery_app,
    top_up,
    wake_soon,
)
from trialbandit_worker.isolation import isolate
from trialbandit_worker.logs import configure_logging
from trialbandit_worker.runner import Runner, warm_up


class _Pool(TaskPool):
    def did_start_ok(self) -> bool:
        """A process that died before the broker answered is replaced, like one that dies later."""
        return True

    def register_with_event_loop(self, loop: Any) -> None:
        """Called after each reconnection to the broker.

        Celery stops watching a process as it exits, which can be just before it leaves the pool.
        It would then try to watch nothing, and end the whole worker.
        """
        pool: Any = self
        for process in pool._pool._pool:
            if getattr(process, "_sentinel_poll", 0) is None:
                del process._sentinel_poll
        super().register_with_event_loop(loop)


def run_worker(settings: Settings, concurrency: int) -> int:
    """Work until told to stop, and return the exit code."""
    if not settings.broker_url:
        raise SettingsError(
            "A worker needs TRIALBANDIT_BROKER_URL, such as redis://127.0.0.1:6379/0. Without a "
            "broker, `trialbandit serve` runs workers of its own."
        )
    isolate()
    app = celery_app(settings)
    # A broker that is down is waited for, but waiting does not mend a certificate.
    with contextlib.suppress(BrokerUnavailable):
        try:
            top_up(app, 0)
        except CertificateRefused as error:
            raise SettingsError(str(error)) from None
    database = Database(settings)
    migrate(database, patience=math.inf)
    database.engine.dispose()
    # Celery does not pass a SIGTERM on to the pool's processes, so they share a flag. Where they
    # are spawned they have only the app's settings and the modules that those name.
    leaving = billiard.RawValue("b", 0)
    app.conf.update(include=[__name__], trialbandit_leaving=leaving)

    def start_sweeping(**_: Any) -> None:
        Sweeper(settings).wake()

    def hand_work_back(**_: Any) -> None:
        leaving.value = 1

    signals.worker_ready.connect(start_sweeping)
    signals.worker_shutting_down.connect(hand_work_back)
    worker = app.Worker(
        concurrency=concurrency,
        pool_cls=_Pool,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


@shared_task(name=TASK, bind=True)
def claim(task: "Task[[], None]") -> None:
    _runner(task).drain()


@cache
def _runner(task: "Task[[], None]") -> Runner:
    """Made on first use in each process of the pool, so that none shares a connection."""
    configure_logging()
    # A process that cannot simulate claims nothing, so it uses up no job's attempts.
    warm_up()
    leaving = task.app.conf["trialbandit_leaving"]
    return Runner(load_settings(), lambda: bool(leaving.value), partial(wake_soon, task.app))
