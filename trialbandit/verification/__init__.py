"""Checks the engine against results that others have published."""
