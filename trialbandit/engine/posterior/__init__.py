"""Probabilities under Beta posteriors, which both the rules and the tests need."""
