"""Normal theory that all three wings use. It knows nothing of studies."""
