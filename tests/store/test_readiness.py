import shutil

import pytest

from tests.support.queueing import change, submit
from trialbandit.store import readiness, tables
from trialbandit.store.queue import Queue


def test_a_long_chunk_is_no_stall_but_a_lapsed_lease_is(database, settings, monkeypatch):
    monkeypatch.setattr(readiness, "_SECOND_LOOK_SECONDS", 0)
    submit(database)
    queue = Queue(database, settings.model_copy(update={"lease_seconds": 3600}))
    queue.claim()
    change(database, tables.jobs, created_at=1)
    change(database, tables.owners, served_at=1)
    readiness.check_progress(database, 15)
    change(database, tables.chunks, leased_until=1)
    with pytest.raises(readiness.NotReady, match="no worker"):
        readiness.check_progress(database, 15)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_disk_without_room_is_noticed_before_a_write_fails(database, tmp_path, monkeypatch):
    readiness.check_storage(database)
    monkeypatch.setattr(readiness, "_LEAST_FREE_BYTES", shutil.disk_usage(tmp_path).total + 1)
    with pytest.raises(readiness.NotReady, match="disk is full"):
        readiness.check_storage(database)
