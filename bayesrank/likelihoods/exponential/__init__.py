"""The Marginals and score models, whose log probability is linear in their parameters."""
