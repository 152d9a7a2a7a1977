"""Moved to ``bayesrank.rows.encoding``."""

from bayesrank.rows.encoding import check_rows as check_rows
