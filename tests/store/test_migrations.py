import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from trialbandit.settings import Settings, SettingsError
from trialbandit.store.database import Database
from trialbandit.store.migrating import migrate
from trialbandit.store.readiness import check_storage
from trialbandit.store.tables import metadata


def test_migrations_give_exactly_the_declared_schema(database):
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        for name, table in metadata.tables.items():
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == [column.name for column in table.primary_key]


def test_processes_can_start_at_once_on_an_empty_database(deployment, database_url):
    deployment.settings["DATABASE_URL"] = database_url.replace("postgresql:", "postgres:")
    processes = [deployment.start("migrate") for _ in range(3)]
    assert [process.popen.wait(120) for process in processes] == [0, 0, 0]
    check_storage(Database(Settings(database_url=database_url)))


def test_a_later_versions_database_is_refused_in_plain_words(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SettingsError, match="later version"):
        migrate(database)
