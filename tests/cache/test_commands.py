"""Whatever has happened to the cache, `trialbandit run` prints the same."""

import json
import os
import resource
import shutil
from pathlib import Path

STUDY = json.dumps({"scenarios": "S7", "designs": "GI", "replications": 1000, "seed": 1})


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))


def test_a_damaged_cache_and_a_full_disk_change_no_number(deployment, tmp_path):
    cache = deployment.settings["CACHE_DIR"] = tmp_path / "cache"
    # The other tests need the same code, so this first run shares theirs.
    shared = Path(os.environ["TRIALBANDIT_CACHE_DIR"], "code")
    for folder in (shared, cache):
        folder.mkdir(parents=True, exist_ok=True)
    (cache / "code").symlink_to(shared)
    clean = deployment.run("run", "-", input=STUDY)
    assert clean.returncode == 0, clean.stderr
    (cache / "code").unlink()
    shutil.copytree(shared, cache / "code", ignore=shutil.ignore_patterns("*.draft"))
    [table] = cache.glob("tables/*")
    for path in (table, *filter(Path.is_file, cache.glob("code/*"))):
        with path.open("r+b") as file:
            file.seek(4096)
            file.write(bytes(4096))

    damaged = deployment.run("run", "-", input=STUDY, preexec_fn=fill_the_disk)
    assert (damaged.returncode, damaged.stdout) == (0, clean.stdout), damaged.stderr
    assert f"{table} is damaged" in damaged.stderr
    assert str(cache / "code") in damaged.stderr
    assert damaged.stderr.count("TRIALBANDIT_CACHE_DIR") == 1
    assert not list(cache.glob("tables/*"))
