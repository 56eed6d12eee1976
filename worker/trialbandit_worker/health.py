"""A worker container's health check: it fails if the database or the broker is out of reach."""

from trialbandit.settings import load_settings
from trialbandit.store.database import Database
from trialbandit_worker.broker import celery_app

if __name__ == "__main__":
    settings = load_settings()
    Database(settings).ping()
    with celery_app(settings).connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
