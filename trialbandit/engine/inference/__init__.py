"""Test statistics as kernels, so that every look and the final analysis run the same code."""
