"""The generalized Mallows models of Fligner and Verducci (1986)."""
