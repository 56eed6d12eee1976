"""What is asked: a study and its parts as pydantic types, its grid, and the limits."""
