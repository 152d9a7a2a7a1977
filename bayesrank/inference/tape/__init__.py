"""Sampling a PyMC model from a tape of its graph, so that no model waits to be compiled."""
