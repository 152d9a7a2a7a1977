"""A PyMC model as a tape of its graph, so that no model waits to be compiled."""
