import os
import re
import resource
import shutil
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import grimp
import pytest
from numba import types

import trialbandit
from trialbandit.engine.cache import code
from trialbandit.engine.lanes import compiling

PACKAGE = Path(trialbandit.__file__).parent
SIGNATURE = types.int64(types.int64)


def double(x):
    return 2 * x


def was_cached():
    """Start afresh, as a new process does, and say whether a kernel and a callback were loaded."""
    kernel = compiling.kernel(SIGNATURE)(double)
    callback = compiling.callback(SIGNATURE)(lambda x: 3 * x).compiled
    assert (kernel(7), callback.ctypes(7)) == (14, 21)
    [cached] = {bool(kernel.compiled.stats.cache_hits), bool(callback.cache_hits)}
    return cached


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TRIALBANDIT_CACHE_DIR", str(tmp_path))
    return tmp_path / "code"


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage", [flip_a_bit, lambda path: os.truncate(path, 900), lambda path: os.truncate(path, 0)]
)
def test_damaged_code_is_compiled_again(folder, damage):
    assert [was_cached(), was_cached()] == [False, True]
    for path in folder.iterdir():
        damage(path)
    assert [was_cached(), was_cached()] == [False, True]
    assert len(list(folder.iterdir())) == 2


def test_code_runs_if_the_disk_is_full(folder):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        cached = was_cached()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not cached
    assert not list(folder.iterdir())


def test_closures_do_not_share_code(folder):
    def times(factor):
        return compiling.kernel(SIGNATURE)(lambda x: factor * x)

    assert [times(2)(1), times(3)(1)] == [2, 3]


def test_other_sources_have_other_code_and_the_oldest_goes(folder, monkeypatch):
    former = folder / ("a" * 16) / "engine_1234" / "loop.run-54.py311.1.nbc"
    former.parent.mkdir(parents=True)
    former.write_bytes(bytes(1_000_000))
    was_cached()
    monkeypatch.setattr(code, "_FOLDER", replace(code._FOLDER, max_bytes=1_000_000))
    monkeypatch.setattr(compiling, "_SOURCES", "another version")
    assert not was_cached()
    assert [path.is_file() for path in folder.iterdir()] == [True] * 4


def test_the_digest_covers_all_that_compiled_code_imports():
    imports = grimp.build_graph("trialbandit", cache_dir=None)
    compilers = imports.find_downstream_modules(compiling.__name__)
    marked = re.compile(r"^\s*@(inline|pasted|subroutine|kernel|\w*stage)\b", re.MULTILINE)
    files = {module: Path(find_spec(module).origin) for module in imports.modules}
    with_kernels = {
        module for module in compilers if marked.search(files[module].read_text("utf-8"))
    }
    needed = with_kernels.union(*map(imports.find_upstream_modules, with_kernels))
    assert "trialbandit.study.request.rules" in needed
    assert {files[module] for module in needed} <= set(compiling._source_files(PACKAGE))


def test_reordering_the_coins_targets_changes_the_digest(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    assert compiling._digest_sources(copy) == compiling._SOURCES
    rules = copy / "study" / "request" / "rules.py"
    rules.write_bytes(rules.read_bytes().replace(b'"RSIHR", "Neyman"', b'"Neyman", "RSIHR"'))
    assert compiling._digest_sources(copy) != compiling._SOURCES
