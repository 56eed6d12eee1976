"""This checkout against the latest release, each in a process of its own, taking turns."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from os import environ
from pathlib import Path
from typing import Any

from benchmarks.engine import MISSING, PAPERS_RULES, SUCCESS, N
from benchmarks.measuring import row, table, typical
from benchmarks.service import WHOLE

_RELEASE = "cbe0fc9"
_ROOT = Path(__file__).parents[1]
_SERVER = """
import json, sys, trialbandit
for line in sys.stdin:
    print(len(trialbandit.simulate(json.loads(line), workers=1).items), flush=True)
"""


@contextmanager
def _simulator(folder: Path, cache: Path) -> Iterator[Callable[[dict[str, Any]], None]]:
    environment = environ | {"PYTHONPATH": str(folder), "TRIALBANDIT_CACHE_DIR": str(cache)}
    command, pipe = [sys.executable, "-c", _SERVER], subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, text=True
    ) as process:

        def simulate(study: dict[str, Any]) -> None:
            assert process.stdin
            assert process.stdout
            print(json.dumps(study), file=process.stdin, flush=True)
            assert int(process.stdout.readline()) > 0

        yield simulate


def release() -> None:
    one = {"scenarios": {"success": SUCCESS, "n": N}, "missingness": [MISSING], "seed": 1}
    one |= {"imputation": ["none", "mean"]}
    studies = {rule: one | {"designs": rule} for rule in PAPERS_RULES}
    four = {"scenarios": {"success": [0.3, 0.4, 0.5, 0.6], "n": N}, "missingness": 0.2}
    studies["the ten rules, four arms"] = one | four | {"designs": PAPERS_RULES}
    studies["the whole study, at one pair of rates"] = WHOLE | {"missingness": [MISSING]}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = subprocess.check_output(["git", "archive", _RELEASE, "trialbandit"], cwd=_ROOT)
        subprocess.run(["tar", "-x"], cwd=folder, input=files, check=True)
        table("cells", f"time against commit {_RELEASE}")
        with _simulator(folder, folder / "then") as then, _simulator(_ROOT, folder / "now") as now:
            for title, study in studies.items():
                rounds = 41 if title in PAPERS_RULES else 5
                old, new = typical(partial(then, study), partial(now, study), rounds=rounds)
                row(title, f"{new / old:.2f}")
