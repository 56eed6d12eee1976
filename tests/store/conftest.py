import pytest

from trialbandit.engine.planning import chunks
from trialbandit.settings import Settings
from trialbandit.store.database import Database
from trialbandit.store.migrating import migrate
from trialbandit.store.queue import Queue


@pytest.fixture
def settings(database_url):
    return Settings(database_url=database_url, max_attempts=3)


@pytest.fixture
def database(settings):
    database = Database(settings)
    migrate(database)
    yield database
    database.engine.dispose()


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", 0.0004)


@pytest.fixture
def queue(database, settings):
    return Queue(database, settings)
