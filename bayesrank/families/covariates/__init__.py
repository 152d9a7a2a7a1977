"""Covariates of judges and of items, and partial pooling, for families with utilities."""
