"""What the embedded pool's fork server imports."""

from trialbandit_worker.loading import loading

with loading():
    import trialbandit_worker.runner  # noqa: F401
