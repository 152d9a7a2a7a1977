"""Moved to ``bayesrank.rows.frames``."""

from bayesrank.rows.frames import as_frame as as_frame
