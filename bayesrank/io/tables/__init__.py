"""What a grid of cells means: its header, its ranking and its covariates."""
