"""The trialbandit command, but chunks of a study named "raises" or "dies" do just that.

So does every chunk, and a worker's warming up, while the working folder has a file of that name.
"""

import os
import signal
from pathlib import Path

from trialbandit_cli.commands import app
from trialbandit_worker import runner

_run_chunk = runner.run_chunk


def run_chunk(grid, chunk, stop):
    if grid.study.name == "raises" or Path("raises").exists():
        raise ArithmeticError("poisoned")
    if grid.study.name == "dies" or Path("dies").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    return _run_chunk(grid, chunk, stop)


# An embedded worker imports this file again as it starts, and so is poisoned too.
runner.run_chunk = run_chunk

if __name__ == "__main__":
    app()
