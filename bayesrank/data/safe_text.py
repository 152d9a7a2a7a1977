"""Moved to ``bayesrank.rows.safe_text``."""

from bayesrank.rows.safe_text import printable as printable
