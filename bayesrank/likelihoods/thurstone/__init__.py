"""Thurstonian models: each judge adds noise to the utilities, and sorts."""
