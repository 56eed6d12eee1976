"""Thin views over the store: a file for each group of routes."""
