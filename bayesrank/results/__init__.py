"""What comes of a fit: summaries, diagnostics, LOO and WAIC."""
