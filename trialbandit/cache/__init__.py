"""Where compiled code and Gittins tables are kept between runs."""

import atexit
import logging
import shutil
import tempfile
from functools import cache
from pathlib import Path

from trialbandit.settings import load_settings

log = logging.getLogger(__name__)


def cache_folder(*names: str) -> Path:
    folder = _root().joinpath(*names)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _root() -> Path:
    root = load_settings().cache_dir.expanduser()
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        log.warning("Cannot write to TRIALBANDIT_CACHE_DIR, so starts will be slow: %s", error)
        root = Path(tempfile.mkdtemp(prefix="trialbandit-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root
