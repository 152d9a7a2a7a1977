"""The Mallows likelihood, its sufficient statistics, and moves on its centre."""
