"""A worker container's health check: it fails if the database or the broker cannot be used."""

from trialbandit.settings import load_settings
from trialbandit.store.database import Database
from trialbandit.store.readiness import check_storage
from trialbandit_worker.broker import celery_app, top_up
from trialbandit_worker.isolation import isolate

if __name__ == "__main__":
    isolate()
    settings = load_settings()
    check_storage(Database(settings))
    top_up(celery_app(settings), 0)
