"""Measurements of speed, memory and coverage, which the manual quotes."""
