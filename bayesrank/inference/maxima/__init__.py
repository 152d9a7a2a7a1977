"""Maxima of a likelihood."""
