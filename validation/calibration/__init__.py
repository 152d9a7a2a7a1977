"""Simulation-based calibration of every sampler."""
