"""Rows of ranks as plain arrays, and how they are checked and made from tables in memory."""
