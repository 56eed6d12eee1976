"""R, with the package in clients/r, kept away from the user's settings and from CRAN."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support.servers import program

PACKAGE = Path(__file__).parents[2] / "clients" / "r"
_NEEDS = ("curl", "jsonlite", "testthat", "withr")


class R:
    """Installs the package into a folder, and runs R with it."""

    def __init__(self, folder):
        debian = " ".join(f"r-cran-{name}" for name in _NEEDS)
        self.folder, self.program = folder, program("R", debian)
        # `R CMD check` reads a repository's index, so it is given an empty one.
        (folder / "src" / "contrib").mkdir(parents=True)
        (folder / "src" / "contrib" / "PACKAGES").touch()
        (folder / "profile").write_text(f'options(repos = c(CRAN = "{folder.as_uri()}"))\n')
        (folder / "environ").touch()
        lacking = self.run(*self.script(f"cat(setdiff(c{_NEEDS}, .packages(TRUE)))"))
        if lacking and not os.environ.get("CI"):
            pytest.skip(f"This needs the R packages {lacking}: apt-get install {debian}.")
        self.run("CMD", "INSTALL", "--no-test-load", "--no-byte-compile", "-l", folder, PACKAGE)

    def environment(self, **variables):
        return os.environ | {
            "R_LIBS": str(self.folder),
            "R_PROFILE_USER": str(self.folder / "profile"),
            "R_ENVIRON_USER": str(self.folder / "environ"),
            **variables,
        }

    def run(self, *arguments, cwd=None, **variables):
        """Return what R printed, which is also shown if it fails."""
        done = subprocess.run(
            [self.program, *arguments],
            cwd=cwd or self.folder,
            env=self.environment(**variables),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=600,
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    def script(self, code):
        """The arguments with which R runs this code."""
        path = self.folder / f"{abs(hash(code))}.R"
        path.write_text(code, encoding="utf-8")
        return "--no-echo", "--no-restore", f"--file={path}"
