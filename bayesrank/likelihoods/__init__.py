"""One folder for each likelihood, with its kernels, its PyMC distribution and its family."""
