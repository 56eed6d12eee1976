"""Figures: which suit a study, and how each is drawn."""
