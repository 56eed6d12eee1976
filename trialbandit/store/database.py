"""Connections and transactions, on SQLite and on Postgres."""

import math
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Double,
    Engine,
    Table,
    create_engine,
    event,
    exc,
    make_url,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from trialbandit.errors import TrialbanditError
from trialbandit.settings import Settings, SettingsError

_SQLITE_WAIT_SECONDS = 30
_POSTGRES_OPTIONS = {"connect_timeout": 3, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
_LEAST_IDLE_SECONDS = 5
# SQLite's names for errors, and Postgres's codes.
_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "XX001", "XX002")
_FULL = ("SQLITE_FULL", "SQLITE_IOERR", "53100")
_READ_ONLY = "25006"


class DatabaseUnavailable(TrialbanditError):
    """The database cannot be used just now."""


class DatabaseDamaged(DatabaseUnavailable):
    """What was read from the database's files makes no sense."""


class Database:
    def __init__(self, settings: Settings, retrying: bool = False) -> None:
        """A caller that is `retrying` what fails is spared a test of each connection it uses."""
        url = _parse_url(settings.database_url)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self._lock_seconds = max(settings.lease_seconds, _LEAST_IDLE_SECONDS)
        # When this process last found the database unavailable, and full, by `time.monotonic`.
        self.failed_at = self.full_at = -math.inf
        self.seems_damaged = False
        # SQLite's own waiting polls, which is unfair among many threads.
        self._one_writer: AbstractContextManager[Any] = nullcontext()
        if self.is_sqlite:
            self._one_writer = threading.Lock()
            self.engine = _sqlite_engine(url)
            event.listen(self.engine, "connect", _prepare_sqlite)
        else:
            self.engine = _postgres_engine(url, pre_ping=not retrying)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._outages_named(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self, seconds: float | None = None) -> Iterator[Connection]:
        """A transaction. `trialbandit.store.locks` has the order in which to take locks.

        On Postgres, a process that is frozen in one loses its locks after `seconds`, by default as
        it loses its lease. Others wait that long for them.
        """
        seconds = seconds or self._lock_seconds
        with self._outages_named(), self._one_writer, self.engine.begin() as connection:
            if self.is_sqlite:
                # Otherwise a transaction that reads first fails at once if it meets another writer.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
                return
            limit = f"idle_in_transaction_session_timeout = {math.ceil(1000 * seconds)}"
            connection.exec_driver_sql(f"BEGIN; SET LOCAL {limit}")
            driver: Any = connection.connection.driver_connection
            driver.extra_seconds = seconds
            try:
                yield connection
            finally:
                driver.extra_seconds = 0

    @contextmanager
    def _outages_named(self) -> Iterator[None]:
        try:
            yield
        except exc.TimeoutError as error:
            raise DatabaseUnavailable("Every database connection is in use.") from error
        except exc.DBAPIError as error:
            code, cause = _code(error.orig), str(error.orig).partition("\n")[0]
            if code.startswith(_DAMAGED):
                self.seems_damaged = True
                raise DatabaseDamaged(f"The database is damaged: {cause}") from error
            if code.startswith(_FULL):
                self.full_at = time.monotonic()
            if error.connection_invalidated or isinstance(error, exc.OperationalError):
                self.failed_at = time.monotonic()
                raise DatabaseUnavailable(f"The database is unavailable: {cause}") from error
            raise


class _Now(FunctionElement[float]):
    type = Double()
    inherit_cache = True


@compiles(_Now)
def _write_now(element: _Now, compiler: Any, **_: Any) -> str:
    if compiler.dialect.name == "sqlite":
        return "clock()"
    return "date_part('epoch', statement_timestamp())"


# The one clock that every process agrees on.
NOW = _Now()


def now(connection: Connection) -> float:
    return connection.execute(select(NOW)).scalar_one()


def upsert(dialect: str, table: Table) -> Any:
    """An INSERT that takes ON CONFLICT."""
    return (sqlite if dialect == "sqlite" else postgresql).insert(table)


def _parse_url(setting: str) -> URL:
    try:
        url = make_url(setting)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql") and "@" not in (url.host or ""):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or (url.database or ":memory:") == ":memory:":
        raise SettingsError(
            "TRIALBANDIT_DATABASE_URL: write sqlite:///path/to/file.db or "
            "postgresql://user:password@host/database, with the password percent-encoded"
        )
    path = Path(str(url.database)).expanduser()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingsError(f"TRIALBANDIT_DATABASE_URL: {error}") from None
    return url.set(database=str(path))


def _sqlite_engine(url: URL) -> Engine:
    try:
        return create_engine(url, connect_args={"timeout": _SQLITE_WAIT_SECONDS})
    except ValueError:
        options = ", ".join(url.query)
        detail = f"one of these options has a value that SQLite cannot take: {options}"
        raise SettingsError(f"TRIALBANDIT_DATABASE_URL: {detail}") from None


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # Transactions are begun by `write`, not by the driver.
    connection.isolation_level = None
    connection.create_function("clock", 0, time.time)
    with closing(connection.cursor()) as cursor:
        cursor.execute("PRAGMA foreign_keys = ON")
        cursor.execute("PRAGMA journal_mode = WAL")


def _code(error: BaseException | None) -> str:
    return getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""


def _postgres_engine(url: URL, pre_ping: bool) -> Engine:
    options: dict[str, Any] = {k: v for k, v in _POSTGRES_OPTIONS.items() if k not in url.query}
    # A prepared statement belongs to a session, which PgBouncer changes between transactions.
    options["prepare_threshold"] = None
    # Transactions are begun by `write`, so a read is one round trip.
    options["autocommit"] = True
    try:
        engine = create_engine(url, connect_args=options, pool_pre_ping=pre_ping)
    except ImportError:
        raise SettingsError(
            "TRIALBANDIT_DATABASE_URL: Postgres needs its client library, libpq, which was not "
            "found. Install PostgreSQL's client and put its bin folder on PATH, or use SQLite."
        ) from None
    event.listen(engine, "do_connect", _connect_postgres)
    event.listen(engine, "handle_error", _leave_a_read_only_server)
    return engine


def _leave_a_read_only_server(context: ExceptionContext) -> None:
    """After a failover, only new connections reach the new primary."""
    if _code(context.original_exception) == _READ_ONLY:
        context.is_disconnect = True


def _connect_postgres(dialect: Any, record: Any, arguments: Any, options: Any) -> Any:
    # Imported here so that a service on SQLite starts sooner.
    from trialbandit.store.postgres import ImpatientConnection

    return ImpatientConnection.connect(*arguments, **options)
