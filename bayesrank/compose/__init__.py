"""Latent classes and hidden rankings, over any likelihood."""
