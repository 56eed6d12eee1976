"""Keeps the user's folder and other programs' settings out of our processes."""

import os
import sys


def isolate() -> None:
    """Call this before any process is started.

    multiprocessing starts its children with `python -c`, which looks for modules in the working
    folder first. Celery lets its variables override what it is told.
    """
    if sys.flags.ignore_environment and not sys.flags.safe_path:
        # Under `python -E`, as pipx installs commands, children heed flags but no variables.
        os.execv(sys.executable, [sys.executable, "-P", *sys.orig_argv[1:]])
    os.environ["PYTHONSAFEPATH"] = "1"
    for name in list(os.environ):
        if name.startswith("CELERY_") or name == "DJANGO_SETTINGS_MODULE":
            del os.environ[name]
