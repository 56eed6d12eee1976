"""Workers: claim a chunk, run it, commit it. Embedded and Celery workers share that code."""
