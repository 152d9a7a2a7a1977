"""Ranked set sampling: errors of ranking, and what they do to the measurements."""
