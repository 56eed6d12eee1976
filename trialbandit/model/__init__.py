"""Studies and results as pydantic types, the grid of cells, and the limits."""
