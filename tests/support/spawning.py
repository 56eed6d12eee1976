"""The trialbandit command, with Celery's processes spawned as they are on macOS and Windows."""

import billiard

from trialbandit_cli.commands import app

if __name__ == "__main__":
    billiard.set_start_method("spawn")
    app()
