"""The trial loop: random streams, allocation, outcomes, imputation, and exact tallies."""
