import os
import signal

import pytest
from sqlalchemy import text

from trialbandit.settings import Settings, SettingsError, load_settings
from trialbandit.store import postgres as driver
from trialbandit.store.database import Database, DatabaseUnavailable


@pytest.mark.parametrize(
    ("name", "url"),
    [
        ("DATABASE_URL", "mysql://u:secret@127.0.0.1/d"),
        ("DATABASE_URL", "postgresql://u:a@secret@127.0.0.1/d"),
        ("DATABASE_URL", "secret"),
        ("DATABASE_URL", "sqlite://"),
        ("DATABASE_URL", "sqlite:///store.db?timeout=secret"),
        ("BROKER_URL", "redis://:secret/x@127.0.0.1:1/0"),
        ("BROKER_URL", "redis://:secret@127.0.0.1:99999/0"),
        ("BROKER_URL", "rediz://:secret@127.0.0.1"),
    ],
)
def test_an_unusable_url_is_named_but_not_shown(monkeypatch, name, url):
    monkeypatch.setenv(f"TRIALBANDIT_{name}", url)
    with pytest.raises(SettingsError, match=f"TRIALBANDIT_{name}") as caught:
        Database(load_settings())
    assert "secret" not in str(caught.value)


def test_a_frozen_server_is_an_outage(postgres, monkeypatch):
    database = Database(Settings(database_url=postgres.url("postgres")))
    backend = text("SELECT pg_backend_pid()")

    def ask_a_frozen_server():
        with database.read() as connection:
            frozen = connection.scalar(backend)
            os.kill(frozen, signal.SIGSTOP)
            try:
                with monkeypatch.context() as patch:
                    patch.setattr(driver, "_ANSWER_SECONDS", 0.3)
                    connection.scalar(backend)
            finally:
                os.kill(frozen, signal.SIGCONT)

    with pytest.raises(DatabaseUnavailable, match="stopped answering"):
        ask_a_frozen_server()
    with database.read() as connection:
        assert connection.scalar(backend)
    database.engine.dispose()
