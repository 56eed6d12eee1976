"""Replications as SIMD lanes: the vector type, and what kernels are built from."""
