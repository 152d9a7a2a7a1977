"""Sampling the complete rankings behind partial rows, under Mallows and ISR."""
