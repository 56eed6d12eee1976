"""Measures speed and memory, as ratios within one run. `make bench` runs it."""
