"""The broker, which only wakes workers. Its one message means "claim something"."""

import logging
import threading
from typing import Any

from celery import Celery
from kombu.exceptions import ChannelError

from trialbandit.errors import TrialbanditError
from trialbandit.settings import Settings
from trialbandit.store.database import Database, DatabaseUnavailable
from trialbandit.store.queue import Queue

log = logging.getLogger(__name__)

TASK = "trialbandit.claim"
_QUEUE = "trialbandit"
_SWEEP_SECONDS = 1.0
# A woken worker goes on until nothing is left, so this many messages a sweep soon wake any fleet.
_MOST_MESSAGES = 32
_TIMEOUT_SECONDS = 2


class BrokerUnavailable(TrialbanditError):
    """The broker cannot be reached just now."""


def celery_app(settings: Settings) -> Celery:
    app = Celery("trialbandit", broker=settings.broker_url)
    app.conf.update(
        task_default_queue=_QUEUE,
        task_ignore_result=True,
        # Without these, publishing to a frozen Redis blocks for most of a minute.
        task_publish_retry=False,
        broker_transport_options={
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "max_retries": 0,
            # Losing a message is harmless. Acknowledging one while Redis is down is not: it fails
            # without freeing the worker's slot, and the worker never listens again.
            "ack_emulation": False,
        },
        # Workers never give up on the broker.
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return app


class Sweeper:
    """Keeps messages in the broker while chunks wait, whatever became of earlier messages.

    One runs in every API process and every worker, so work goes on while any of them lives.
    """

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._queue = Queue(Database(settings), settings)
        self._due, self._closed = threading.Event(), False
        threading.Thread(target=self._run, daemon=True).start()

    def wake(self) -> None:
        """Sweep now, and from now on. The caller never waits for the broker."""
        self._due.set()

    def check(self) -> None:
        self._top_up(0)

    def close(self) -> None:
        self._closed = True
        self._due.set()

    def _run(self) -> None:
        failing = False
        self._due.wait()
        while not self._closed:
            self._due.clear()
            try:
                if waiting := self._queue.waiting(_MOST_MESSAGES):
                    self._top_up(waiting)
                failing = False
            except Exception as error:
                if not failing:
                    expected = isinstance(error, BrokerUnavailable | DatabaseUnavailable)
                    log.warning("Waiting work must wait longer. %s", error, exc_info=not expected)
                failing = True
            self._due.wait(_SWEEP_SECONDS)

    def _top_up(self, wanted: int) -> None:
        with self._app.connection_for_write() as connection:
            try:
                channel: Any = connection.default_channel
                try:
                    _, queued, _ = channel.queue_declare(_QUEUE, passive=True)
                except ChannelError:
                    # In Redis an empty queue does not exist.
                    queued = 0
                for _ in range(wanted - queued):
                    self._app.send_task(TASK, connection=connection)
            except Exception as error:
                raise BrokerUnavailable(f"The broker is unavailable: {error}") from error
