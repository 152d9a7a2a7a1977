"""Rankings and ranked-set samples, as users hold them."""
