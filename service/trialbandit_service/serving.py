"""Starts the service: the socket, the workers, the migrations and then the API."""

import contextlib
import socket
from typing import TYPE_CHECKING

from trialbandit.settings import Settings, SettingsError, is_loopback
from trialbandit_worker.isolation import isolate
from trialbandit_worker.loading import loading

if TYPE_CHECKING:
    from trialbandit_service.context import Workers

_FIRST_STUDY = '{"scenarios": "S7", "designs": "UCB", "missingness": [[0, 0.3]], "seed": 1}'
# For requests under way to finish. Docker kills a container ten seconds after its SIGTERM.
_GRACE_SECONDS = 1


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    if not (is_loopback(host) or settings.api_keys or settings.allow_anonymous):
        raise SettingsError(
            f"Anyone who can reach {host} could use the service. Set TRIALBANDIT_API_KEYS, or "
            "TRIALBANDIT_ALLOW_ANONYMOUS=true if that is what you want."
        )
    isolate()
    with (
        _listen(host, port) as listener,
        contextlib.closing(_start_workers(settings, workers)) as pool,
    ):
        _run_api(settings, listener, pool, is_loopback(host))


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SettingsError(f"Cannot listen on {host} port {port}: {error.strerror}") from None
    # Connections inherit this. Without it, each reply on a kept-alive one is 40 ms late.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


# The imports below are late so that embedded workers load their code while this process loads its.


def _start_workers(settings: Settings, count: int) -> "Workers":
    if settings.broker_url:
        from trialbandit_worker.broker import Sweeper

        return Sweeper(settings)
    from trialbandit_worker.embedded import EmbeddedPool

    return EmbeddedPool(count)


def _run_api(
    settings: Settings, listener: socket.socket, pool: "Workers", on_loopback: bool
) -> None:
    with loading():
        import uvicorn

        from trialbandit.store.database import Database
        from trialbandit.store.migrating import migrate
        from trialbandit_service.app import create_app

    database = Database(settings)
    migrate(database)
    app = create_app(settings, database, pool, on_loopback)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: object) -> None:
            # uvicorn's own handler would end the process by the signal, before workers are closed.
            self.force_exit, self.should_exit = self.should_exit, True
            app.state.context.watcher.close()
            app.state.context.allowance.close()

    print(_welcome(listener, bool(settings.api_keys)), flush=True)
    config = uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=_GRACE_SECONDS)
    Server(config).run([listener])


def _welcome(listener: socket.socket, needs_key: bool) -> str:
    address, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    curl = 'curl -s -H "Authorization: Bearer $KEY"' if needs_key else "curl -s"
    submit = f"{curl} {url}/v1/jobs -H 'Prefer: wait=60' -d '{_FIRST_STUDY}'"
    return (
        f"trialbandit is at {url}, with its API reference at {url}/docs\n"
        "For a first result, run this in another terminal:\n\n"
        f"{curl} {url}/v1/jobs/$({submit} | cut -d'\"' -f4)/results\n"
    )
