"""Plackett–Luce with weak associations between pairs."""
