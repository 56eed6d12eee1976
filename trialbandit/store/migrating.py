"""Brings a database's schema up to date."""

import logging
import time

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import exc

from trialbandit.settings import SettingsError, bundled
from trialbandit.store.database import Database, DatabaseDamaged, DatabaseUnavailable
from trialbandit.store.locks import take_turn

log = logging.getLogger(__name__)

_MOST_SECONDS = 86_400


def migrate(database: Database, patience: float = 10) -> None:
    """Safe to run in several processes at once. Waits `patience` seconds for the database."""
    give_up = time.monotonic() + patience
    while True:
        try:
            return _upgrade(database)
        except DatabaseUnavailable as error:
            if time.monotonic() > give_up:
                raise
            log.warning("%s Trying again.", error)
            time.sleep(1)


def _upgrade(database: Database) -> None:
    config = Config()
    config.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
    try:
        with database.write(_MOST_SECONDS) as connection:
            take_turn(connection, "migration")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except CommandError as error:
        raise SettingsError(f"The database needs a later version of trialbandit: {error}") from None
    except DatabaseDamaged as error:
        raise SettingsError(f"TRIALBANDIT_DATABASE_URL cannot be used. {error}") from None
    except exc.DatabaseError as error:
        raise SettingsError(f"TRIALBANDIT_DATABASE_URL cannot be used: {error.orig}") from None
