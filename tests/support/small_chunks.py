"""The trialbandit command, with chunks so short that even a small run is split among workers."""

import os

from trialbandit.planning import chunks
from trialbandit_cli.commands import app

chunks.CHUNK_SECONDS = float(os.environ["TRIALBANDIT_TEST_CHUNK_SECONDS"])

if __name__ == "__main__":
    app()
