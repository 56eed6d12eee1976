"""The database: jobs, the queue of chunks, and results. It is the only shared state."""
