"""The engine's version."""

# A whole number, raised whenever a seed's numbers, the order of runs or the tallies change.
ENGINE_VERSION = "3"
