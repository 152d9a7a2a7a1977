"""Distances, normalizers, likelihoods and moves, on NumPy, SciPy and Numba alone."""
