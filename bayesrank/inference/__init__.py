"""From a PyMC model to its posterior, or to its maximum."""
