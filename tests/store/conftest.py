import pytest

from trialbandit.settings import Settings
from trialbandit.store.database import Database
from trialbandit.store.migrating import migrate


@pytest.fixture
def settings(database_url):
    return Settings(database_url=database_url, max_attempts=3)


@pytest.fixture
def database(settings):
    database = Database(settings)
    migrate(database)
    yield database
    database.engine.dispose()
