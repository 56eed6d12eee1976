"""The engine: simulates the runs of a study, and sums them up as cells."""
