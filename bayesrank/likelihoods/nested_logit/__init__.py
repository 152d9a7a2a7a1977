"""The nested and cross-nested logit models."""
