"""A Postgres connection that gives up on a server which has stopped answering.

A frozen server's kernel still acknowledges packets, so no TCP setting notices it.
"""

import time
from typing import Any

import psycopg

_ANSWER_SECONDS = 10.0


class ImpatientConnection(psycopg.Connection[Any]):
    # Further seconds to wait, in a transaction that may have to queue for a lock.
    extra_seconds = 0.0

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        started, patience = time.monotonic(), _ANSWER_SECONDS + self.extra_seconds
        try:
            return super().wait(gen, interval, patience if timeout is None else timeout)
        except Exception:
            if time.monotonic() - started < patience:
                raise
            self.pgconn.finish()
            raise psycopg.OperationalError("the server has stopped answering") from None
