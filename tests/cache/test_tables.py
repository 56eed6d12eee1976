import os
import resource
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from trialbandit.cancelling import Cancellation, Cancelled
from trialbandit.engine.cache import tables
from trialbandit.engine.cache.tables import cached_table

SIZE = 40_000


class Cache:
    """Tables of a few numbers, in an empty cache, with a record of which were built."""

    def __init__(self, root):
        self.root, self.built = root, []

    def get(self, key=1, kind="test"):
        def build():
            self.built.append(key)
            return np.full((100, 100), key, np.float32)

        table = cached_table(kind, (key,), build, Cancellation())
        assert table.size == SIZE
        assert table.ctypes.data % 64 == 0
        assert np.all(table.view(np.float32) == key)
        return table

    def restart(self):
        tables._open.clear()

    def files(self):
        return sorted(path for path in self.root.rglob("*") if path.is_file())

    def plant(self, name, size=10, age=3600):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(size))
        for old in (path, path.parent):
            os.utime(old, (time.time() - age,) * 2)
        return path


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TRIALBANDIT_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tables, "_open", {})
    return Cache(tmp_path / "cache")


def test_a_table_is_built_once_and_then_mapped(cache):
    assert cache.get() is cache.get()
    cache.restart()
    assert isinstance(cache.get().base.base, np.memmap)
    cache.get(kind="other")
    assert cache.built == [1, 1]


def overwrite(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


DAMAGE = {
    "zeroed block": lambda path: overwrite(path, 4096, bytes(4096)),
    "flipped bit": lambda path: overwrite(path, SIZE + 63, b"\x3e"),
    "checksum": lambda path: overwrite(path, 0, b"x"),
    "longer": lambda path: overwrite(path, SIZE + 64, b"more"),
    "cut short": lambda path: os.truncate(path, 5000),
    "emptied": lambda path: os.truncate(path, 0),
}


@pytest.mark.parametrize("restart", [True, False], ids=["closed", "open"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_table_is_built_again(cache, damage, restart):
    cache.get()
    [file] = cache.files()
    os.utime(file, (1, 1))
    cache.get()
    DAMAGE[damage](file)
    if restart:
        cache.restart()
    cache.get()
    [mended] = cache.files()
    assert mended != file
    assert cache.built == [1, 1]


def test_another_table_under_this_name_is_not_believed(cache):
    cache.get(1)
    [first] = cache.files()
    cache.get(2)
    [second] = set(cache.files()) - {first}
    cache.restart()
    second.replace(first)
    cache.get(1)
    assert cache.built == [1, 2, 1]


def test_a_table_stays_in_memory_if_the_disk_is_full(cache, caplog):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (SIZE // 2, limits[1]))
    try:
        for key in (1, 2, 1):
            cache.get(key)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert cache.built == [1, 2]
    assert cache.files() == []
    assert caplog.text.count("TRIALBANDIT_CACHE_DIR") == 1


def test_a_table_stays_in_memory_if_the_folder_cannot_be_made(cache):
    cache.root.write_text("not a folder")
    assert cache.get() is cache.get()


def test_only_the_last_few_stay_open(cache):
    held = [cache.get(key) for key in range(20)]
    assert all(cache.get(key) is held[key] for key in range(12, 20))
    assert cache.get(0) is not held[0]


def test_one_bound_covers_every_kind_and_the_former_format(cache, monkeypatch):
    monkeypatch.setattr(tables, "_FOLDER", replace(tables._FOLDER, max_bytes=3.5 * SIZE))
    former = cache.plant(f"gittins/{'a' * 32}", SIZE)
    foreign = cache.plant("tables/table1.csv", 9 * SIZE)
    cache.get(1, "one")
    cache.get(2, "two")
    assert former.exists()
    cache.get(3, "two")
    assert not former.exists()
    cache.get(1, "one")
    cache.get(4, "one")
    cache.restart()
    cache.get(1, "one")
    cache.get(2, "two")
    assert cache.built == [1, 2, 3, 4, 2]
    assert foreign.exists()
    assert len(cache.files()) == 4


def test_drafts_left_by_a_kill_are_removed(cache):
    cache.get()
    [file] = cache.files()
    file.rename(f"{file}.draft")
    cache.restart()
    in_progress = cache.plant(f"tables/{'a' * 32}.0123abcd.draft", age=0)
    cache.plant(f"tables/{'b' * 32}.0123abcd.draft")
    cache.plant("gittins/tmpab_12xyz/table")
    cache.get()
    [other] = set(cache.files()) - {in_progress}
    assert in_progress.exists()
    assert other.suffix != ".draft"


def test_a_file_that_another_process_wrote_meanwhile_is_used(cache):
    cache.get()
    [file] = cache.files()
    aside = file.rename(cache.root / "aside")
    cache.restart()

    def build():
        aside.rename(file)
        return np.ones(SIZE // 4, np.float32)

    cached_table("test", (1,), build, Cancellation())
    assert cache.files() == [file]


@pytest.mark.parametrize("builder_is_cancelled", [False, True])
def test_threads_wait_for_one_builder_and_can_be_cancelled(cache, builder_is_cancelled):
    started, finish, cancellation = threading.Event(), threading.Event(), Cancellation()

    def build():
        started.set()
        assert finish.wait(30)
        if builder_is_cancelled:
            raise Cancelled
        return np.ones(SIZE // 4, np.float32)

    with ThreadPoolExecutor(3) as pool:
        pool.submit(cached_table, "test", (1,), build, Cancellation())
        assert started.wait(30)
        patient = pool.submit(cache.get)
        impatient = pool.submit(cached_table, "test", (1,), build, cancellation)
        cache.get(2)
        cancellation.request()
        assert isinstance(impatient.exception(20), Cancelled)
        finish.set()
        patient.result(30)
    assert cache.built == ([2, 1] if builder_is_cancelled else [2])
    assert len(cache.files()) == 2
