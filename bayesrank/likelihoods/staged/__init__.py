"""Plackett's hierarchy and the additive model."""
