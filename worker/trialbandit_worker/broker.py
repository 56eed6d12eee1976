"""The broker, which only wakes workers. Its one message means "claim something"."""

import contextlib
import importlib
import logging
import threading
from typing import Any

from celery import Celery
from celery.loaders.app import AppLoader
from kombu.exceptions import ChannelError

from trialbandit.errors import TrialbanditError
from trialbandit.settings import Settings
from trialbandit.store.database import Database, DatabaseUnavailable
from trialbandit.store.queue import Queue
from trialbandit_worker.broker_url import checked_url

log = logging.getLogger(__name__)

TASK = "trialbandit.claim"
_QUEUE = "trialbandit"
_SWEEP_SECONDS = 1.0
# A woken worker goes on until nothing is left, so this many messages a sweep soon wake any fleet.
_MOST_MESSAGES = 32
_TIMEOUT_SECONDS = 2


class BrokerUnavailable(TrialbanditError):
    """The broker cannot be reached just now."""


class CertificateRefused(BrokerUnavailable):
    """The broker's certificate does not show that it is the host that was named."""


class _Loader(AppLoader):
    def import_from_cwd(self, module: str, imp: Any = None, package: str | None = None) -> Any:
        """Celery's own puts the working folder first on the path."""
        return importlib.import_module(module, package)


def celery_app(settings: Settings) -> Celery:
    app = Celery("trialbandit", broker=checked_url(settings.broker_url or ""), loader=_Loader)
    # Otherwise other threads get an app that looks for a celeryconfig.py.
    app.set_default()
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
        # A spawned process imports the engine before it answers.
        worker_proc_alive_timeout=120,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return app


def top_up(app: Celery, wanted: int) -> None:
    """See that this many messages wait. With none, it only shows that the broker answers."""
    with app.connection_for_write() as connection:
        try:
            channel: Any = connection.default_channel
            try:
                _, queued, _ = channel.queue_declare(_QUEUE, passive=True)
            except ChannelError:
                # In Redis an empty queue does not exist.
                queued = 0
            for _ in range(wanted - queued):
                app.send_task(TASK, connection=connection)
        except Exception as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise CertificateRefused(
                    f"The broker's certificate was refused: {error} TRIALBANDIT_BROKER_URL must "
                    "name the host that the certificate is for. If a private authority signed it, "
                    "add ?ssl_ca_certs=/path/to/ca.pem to that URL."
                ) from error
            raise BrokerUnavailable(f"The broker is unavailable: {error}") from error


def wake_soon(app: Celery, workers: int) -> None:
    """Sooner than the next sweep would, and without waiting for the broker."""

    def send() -> None:
        with contextlib.suppress(BrokerUnavailable):
            top_up(app, min(workers, _MOST_MESSAGES))

    threading.Thread(target=send, daemon=True).start()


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
        top_up(self._app, 0)

    def close(self) -> None:
        self._closed = True
        self._due.set()

    def _run(self) -> None:
        failing = reached = False
        self._due.wait()
        while not self._closed:
            self._due.clear()
            try:
                # With nothing waiting, only to log at once that the broker cannot be used.
                if (waiting := self._queue.waiting(_MOST_MESSAGES)) or not reached:
                    top_up(self._app, waiting)
                failing, reached = False, True
            except Exception as error:
                if not failing:
                    expected = isinstance(error, BrokerUnavailable | DatabaseUnavailable)
                    log.warning("Workers cannot be woken. %s", error, exc_info=not expected)
                failing = True
            self._due.wait(_SWEEP_SECONDS)
