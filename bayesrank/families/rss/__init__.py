"""Models of ranked-set samples."""
