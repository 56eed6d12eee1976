"""What the embedded pool's fork server imports."""

from worker.loading import loading

with loading():
    import worker.runner  # noqa: F401
