"""Compiled chains for a model that is one centre and the spread of the judges around it."""
