"""Sampling and maximizing a family with latent classes."""
