"""Mallows normalizers for more items than can be counted exactly."""
