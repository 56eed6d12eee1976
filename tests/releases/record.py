"""Records what a release gives. It made the folder `4d8ba7d`, which is never made again.

git worktree add ../release 4d8ba7d
cd ../release && PYTHONPATH=. python ../trialbandit/tests/releases/record.py
"""

import json
import lzma
import subprocess
import sys

from recorded import FOLDER
from studies import SAVED, STUDIES

import trialbandit

COMMAND = [sys.executable, "-c", "from service.cli import app; app()"]


def save(name, document):
    (FOLDER / name).write_bytes(lzma.compress(json.dumps(document).encode()))


def record_numbers():
    results = {name: trialbandit.simulate(study) for name, study in STUDIES.items()}
    save("cells.json.xz", {name: r.model_dump(mode="json")["items"] for name, r in results.items()})
    run = [*COMMAND, "run", "-", "--out", FOLDER / "saved.json"]
    subprocess.run(run, input=json.dumps(SAVED), text=True, check=True)


if __name__ == "__main__":
    assert trialbandit.ENGINE_VERSION == "1"
    record_numbers()
