"""The PyMC step method for ranking-valued variables."""
